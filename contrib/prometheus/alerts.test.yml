# SPDX-License-Identifier: GPL-2.0
#
# Run with: promtool test rules alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 30s
tests:
  - name: a shower is no alert
    interval: 1m
    input_series:
      - { series: 'mwlb_radio_state{dev="eth1",state="degraded"}', values: "0 1x30 0x120" }
      - { series: 'mwlb_queue_drops_total{dev="eth1"}', values: "0 40x150" }
      - { series: 'mwlb_balancer_tree_ok{dev="eth1"}', values: "1x150" }
      - { series: 'mwlb_balancer_observe_only{dev="eth1"}', values: "0x150" }
    promql_expr_test:
      - { expr: 'max_over_time(ALERTS{alertstate="firing"}[150m])', eval_time: 150m }

  - name: a missing tree matters only where the balancer should shape
    interval: 1m
    input_series:
      - { series: 'mwlb_balancer_tree_ok{dev="shapes"}', values: "0x5" }
      - { series: 'mwlb_balancer_observe_only{dev="shapes"}', values: "0x5" }
      - { series: 'mwlb_balancer_info{dev="shapes",policy="rate",signal="gate"}', values: "1x5" }
      - { series: 'mwlb_balancer_tree_ok{dev="observes"}', values: "0x5" }
      - { series: 'mwlb_balancer_observe_only{dev="observes"}', values: "1x5" }
      - { series: 'mwlb_balancer_tree_ok{dev="off"}', values: "0x5" }
      - { series: 'mwlb_balancer_observe_only{dev="off"}', values: "0x5" }
      - { series: 'mwlb_balancer_info{dev="off",policy="off",signal="gate"}', values: "1x5" }
    alert_rule_test:
      - alertname: MwlbNotShaping
        eval_time: 3m
        exp_alerts:
          - exp_labels: { dev: shapes, severity: critical }
            exp_annotations: { summary: "shapes lacks its qdisc tree; run mwlb doctor" }

  - name: a pinned LSP need not be gateable
    interval: 1m
    input_series:
      - { series: 'mwlb_lsp_gateable{dev="eth1",lsp="voice"}', values: "0x20" }
      - { series: 'mwlb_lsp_pinned{dev="eth1",lsp="voice"}', values: "1x20" }
      - { series: 'mwlb_lsp_gateable{dev="eth1",lsp="data"}', values: "0x20" }
      - { series: 'mwlb_lsp_pinned{dev="eth1",lsp="data"}', values: "0x20" }
    alert_rule_test:
      - alertname: MwlbLspNotGateable
        eval_time: 20m
        exp_alerts:
          - exp_labels: { dev: eth1, lsp: data, severity: warning }
            exp_annotations: { summary: "data on eth1 could not be moved; run mwlb doctor" }

  - name: an unheard radio matters only if it should have been heard
    interval: 1m
    input_series:
      - { series: 'mwlb_radio_state{dev="epi0",state="unheard"}', values: "1x10" }
      - { series: 'mwlb_radio_expected{dev="epi0"}', values: "1x10" }
      - { series: 'mwlb_radio_state{dev="eth1",state="unheard"}', values: "1x10" }
      - { series: 'mwlb_radio_expected{dev="eth1"}', values: "0x10" }
    alert_rule_test:
      - alertname: MwlbRadioUnheard
        eval_time: 6m
        exp_alerts:
          - exp_labels: { dev: epi0, state: unheard, severity: critical }
            exp_annotations:
              summary: "The radio on epi0 has never been heard, so a fade will move nothing"

  - name: each state of polling but ok has its alert
    interval: 1m
    input_series:
      - { series: 'mwlb_poll_state{dev="eth1",state="ok"}', values: "1x5" }
      - { series: 'mwlb_poll_state{dev="eth1",state="timeout"}', values: "1x5" }
      - { series: 'mwlb_poll_state{dev="eth1",state="unreachable"}', values: "1x5" }
      - { series: 'mwlb_poll_state{dev="eth1",state="refused"}', values: "1x5" }
      - { series: 'mwlb_poll_state{dev="eth1",state="unrecognised"}', values: "1x5" }
      - { series: 'mwlb_poll_state{dev="eth1",state="nonsense"}', values: "1x5" }
      - { series: 'mwlb_poll_state{dev="eth1",state="hung"}', values: "1x5" }
      - { series: 'mwlb_poll_state{dev="eth1",state="failed"}', values: "1x5" }
      - { series: 'mwlb_poll_state{dev="eth1",state="zero"}', values: "1x5" }
      - { series: 'mwlb_poll_state{dev="eth1",state="rebooted"}', values: "1x5" }
      - { series: 'mwlb_poll_state{dev="eth2",state="timeout"}', values: "0 1 0x3" }
    promql_expr_test:
      - expr: count by (alertname, dev, state) (max_over_time(ALERTS{alertstate="firing"}[5m]))
        eval_time: 5m
        exp_samples:
          - { labels: '{alertname="MwlbPollTimeout",dev="eth1",state="timeout"}', value: 1 }
          - { labels: '{alertname="MwlbPollUnreachable",dev="eth1",state="unreachable"}', value: 1 }
          - { labels: '{alertname="MwlbPollRefused",dev="eth1",state="refused"}', value: 1 }
          - { labels: '{alertname="MwlbPollUnrecognised",dev="eth1",state="unrecognised"}', value: 1 }
          - { labels: '{alertname="MwlbPollNonsense",dev="eth1",state="nonsense"}', value: 1 }
          - { labels: '{alertname="MwlbPollHung",dev="eth1",state="hung"}', value: 1 }
          - { labels: '{alertname="MwlbPollFailed",dev="eth1",state="failed"}', value: 1 }
          - { labels: '{alertname="MwlbPollZero",dev="eth1",state="zero"}', value: 1 }
          - { labels: '{alertname="MwlbPollRebooted",dev="eth1",state="rebooted"}', value: 1 }

  - name: a far end that does not answer matters unless the link is down
    interval: 1m
    input_series:
      - { series: 'mwlb_measure_state{dev="eth1",state="unanswered"}', values: "1x10" }
      - { series: 'mwlb_radio_state{dev="eth1",state="down"}', values: "0x10" }
      - { series: 'mwlb_measure_state{dev="down",state="unanswered"}', values: "1x10" }
      - { series: 'mwlb_radio_state{dev="down",state="down"}', values: "1x10" }
      - { series: 'mwlb_measure_state{dev="restarted",state="unanswered"}', values: "0x4 1 1 0x4" }
    alert_rule_test:
      - alertname: MwlbFarEndUnanswered
        eval_time: 6m
        exp_alerts:
          - exp_labels: { dev: eth1, state: unanswered, severity: warning }
            exp_annotations:
              summary: "The far end of eth1 does not answer, so its radio is not measured"

  - name: reports that are doubted for long need a look
    interval: 1m
    input_series:
      - { series: 'mwlb_radio_reports_doubted{dev="eth1"}', values: "1x20" }
      - { series: 'mwlb_radio_reports_doubted{dev="late"}', values: "0x14 1x5" }
    alert_rule_test:
      - alertname: MwlbReportsDoubted
        eval_time: 16m
        exp_alerts:
          - exp_labels: { dev: eth1, severity: warning }
            exp_annotations:
              summary: "The radio on eth1 does not carry what it reports; check usable_percent"

  - name: the agent's own failures are told
    interval: 1m
    input_series:
      - { series: 'mwlb_agent_up{instance="a"}', values: "0x10" }
      - { series: 'mwlb_peers_lost{instance="a"}', values: "0x10" }
      - { series: 'mwlb_peers_lost{instance="b"}', values: "1x10" }
      - { series: 'mwlb_plan_service_info{service="a",why="fits"}', values: "1x10" }
      - { series: 'mwlb_plan_service_info{service="b",why="path-down"}', values: "1x10" }
      - { series: 'mwlb_history_ok{instance="b"}', values: "0x10" }
      - { series: 'mwlb_hook_runs_total{hook="1",outcome="done"}', values: "0+1x10" }
      - { series: 'mwlb_hook_runs_total{hook="2",outcome="failed"}', values: "0 1x9" }
    promql_expr_test:
      - expr: 'count by (alertname) (ALERTS{alertstate="firing"})'
        eval_time: 8m
        exp_samples:
          - { labels: '{alertname="MwlbAgentDead"}', value: 1 }
          - { labels: '{alertname="MwlbPeerLost"}', value: 1 }
          - { labels: '{alertname="MwlbOtherPathDown"}', value: 1 }
          - { labels: '{alertname="MwlbHistoryFailing"}', value: 1 }
          - { labels: '{alertname="MwlbHookFailing"}', value: 1 }
