# SPDX-License-Identifier: GPL-2.0
#
# Alert rules for the metrics of "mwlb metrics". A fade, and LSPs that move because of it, are
# normal; these are for what a person must mend.
groups:
  - name: mwlb
    rules:
      - alert: MwlbModuleMissing
        expr: mwlb_module_missing == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.module }} could not be loaded; run mwlb doctor"

      - alert: MwlbObjectMissing
        expr: mwlb_object_missing == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The {{ $labels.object }} {{ $labels.name }} is gone; run mwlb doctor"

      - alert: MwlbNotConfigured
        expr: mwlb_configured_objects == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "No balancer, group or EPI device is set up; see systemctl status mwlb"

      - alert: MwlbMetricsStale
        expr: time() - node_textfile_mtime_seconds{file=~"(.*/)?mwlb.prom"} > 300
        labels: { severity: warning }
        annotations:
          summary: "mwlb's metrics are no longer written; see mwlb-metrics.timer"

      - alert: MwlbRadioSilent
        expr: mwlb_radio_state{state="silent"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The radio on {{ $labels.dev }} no longer reports, so a fade will move nothing"

      - alert: MwlbRadioUnheard
        expr: mwlb_radio_state{state="unheard"} == 1 and ignoring (state) mwlb_radio_expected == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "The radio on {{ $labels.dev }} has never been heard, so a fade will move nothing"

      - alert: MwlbRadioDown
        expr: mwlb_radio_state{state="down"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The radio link on {{ $labels.dev }} is down"

      - alert: MwlbPollTimeout
        expr: mwlb_poll_state{state="timeout"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The radio on {{ $labels.dev }} does not answer polls; run mwlb doctor"

      - alert: MwlbPollUnreachable
        expr: mwlb_poll_state{state="unreachable"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The radio on {{ $labels.dev }} cannot be reached for polling; run mwlb doctor"

      - alert: MwlbPollRefused
        expr: mwlb_poll_state{state="refused"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The radio on {{ $labels.dev }} does not accept the community or the user; run mwlb doctor"

      - alert: MwlbPollUnrecognised
        expr: mwlb_poll_state{state="unrecognised"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "No profile finds the rate of the radio on {{ $labels.dev }}; run mwlb doctor"

      - alert: MwlbPollNonsense
        expr: mwlb_poll_state{state="nonsense"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "What the radio on {{ $labels.dev }} gives cannot be its rate; run mwlb doctor"

      - alert: MwlbPollHung
        expr: mwlb_poll_state{state="hung"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The radio on {{ $labels.dev }}, or the command that polls it, has hung; run mwlb doctor"

      - alert: MwlbPollFailed
        expr: mwlb_poll_state{state="failed"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The command or a file for polling the radio on {{ $labels.dev }} has failed; run mwlb doctor"

      - alert: MwlbPollZero
        expr: mwlb_poll_state{state="zero"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The radio on {{ $labels.dev }} gives a rate of zero; run mwlb doctor"

      - alert: MwlbPollRebooted
        expr: mwlb_poll_state{state="rebooted"} == 1
        labels: { severity: warning }
        annotations:
          summary: "The radio on {{ $labels.dev }} has restarted"

      - alert: MwlbLongFade
        expr: mwlb_radio_state{state="degraded"} == 1
        for: 2h
        labels: { severity: warning }
        annotations:
          summary: "The radio on {{ $labels.dev }} has been slow for two hours; check the antenna"

      - alert: MwlbNotShaping
        expr: >-
          mwlb_balancer_tree_ok == 0 and mwlb_balancer_observe_only == 0
          unless ignoring (policy, signal) mwlb_balancer_info{policy="off"}
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.dev }} lacks its qdisc tree; run mwlb doctor"

      - alert: MwlbQueueDrops
        expr: rate(mwlb_queue_drops_total[2m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "What stays on {{ $labels.dev }} does not fit, and frames are dropped"

      - alert: MwlbLspStuck
        expr: max_over_time(mwlb_lsp_state{state="stuck"}[5m]) == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.lsp }} would not leave {{ $labels.dev }}; check its protection path"

      - alert: MwlbLspNotGateable
        expr: mwlb_lsp_gateable == 0 and mwlb_lsp_pinned == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.lsp }} on {{ $labels.dev }} could not be moved; run mwlb doctor"

      - alert: MwlbDrainForgotten
        expr: mwlb_balancer_draining == 1
        for: 4h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.dev }} has been drained for four hours; mwlb undrain ends that"

      - alert: MwlbGroupDown
        expr: mwlb_group_up == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.group }} has no sound path"

      - alert: MwlbProtectionFailed
        expr: mwlb_path_signal_fail{path="protection"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The protection path of {{ $labels.group }} has failed"

      - alert: MwlbGroupAlarm
        expr: mwlb_group_alarm == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.group }} has raised the alarm {{ $labels.alarm }}"

      - alert: MwlbFarEndUnanswered
        expr: mwlb_measure_state{state="unanswered"} == 1 unless ignoring (state) mwlb_radio_state{state="down"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The far end of {{ $labels.dev }} does not answer, so its radio is not measured"

      - alert: MwlbReportsDoubted
        expr: mwlb_radio_reports_doubted == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The radio on {{ $labels.dev }} does not carry what it reports; check usable_percent"

      - alert: MwlbAgentDead
        expr: mwlb_agent_up == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "The agent has died or hung, so no history is kept; see systemctl status mwlb-agent"

      - alert: MwlbPeerLost
        expr: mwlb_peers_lost > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "The plan does without another agent; mwlb status says which"

      - alert: MwlbOtherPathDown
        expr: mwlb_plan_service_info{why="path-down"} == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "The protection path of {{ $labels.service }} is down, so a fade cannot move it"

      - alert: MwlbRepairLinkFailed
        expr: mwlb_repair_port_health{health="failed"} == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "The link on {{ $labels.dev }} has failed, and local repair hides that from the end points"

      - alert: MwlbHistoryFailing
        expr: mwlb_history_ok == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The history cannot be written; journalctl -u mwlb-agent says why"

      - alert: MwlbHookFailing
        expr: increase(mwlb_hook_runs_total{outcome!="done"}[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "Hook {{ $labels.hook }} has {{ $labels.outcome }} runs; see journalctl -u mwlb-agent"
