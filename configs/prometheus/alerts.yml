# Each alert has an entry under "Alerts" in docs/operations.md. Every agent reports
# on its whole group, so most rules ask whether any of them sees things well.
groups:
  - name: picket
    rules:
      - alert: PicketNoMaster
        expr: min by (group) (picket_group_master_down) == 1
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.group }} has no serving master."
          runbook: docs/operations.md#alerts

      - alert: PicketWritesMayBeLost
        expr: time() - max by (group) (max_over_time(picket_last_failover_timestamp_seconds{outcome="lossy"}[1h])) < 3600
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.group }} recovered without a majority, and may have lost acknowledged writes."
          runbook: docs/operations.md#alerts

      - alert: PicketPersistenceFailing
        expr: picket_persistence_failing == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write its {{ $labels.file }} file."
          runbook: docs/operations.md#alerts

      - alert: PicketNodeBusy
        expr: picket_node_role{role="busy"} == 1
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is stuck in one command."
          runbook: docs/operations.md#alerts

      - alert: PicketFailoverNotReady
        expr: |
          max by (group) (picket_group_failover_ready) == 0
          unless on (group) picket_group_maintenance_remaining_seconds > 0
          unless min by (group) (picket_group_master_down) == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.group }} would not survive the loss of its master."
          runbook: docs/operations.md#alerts

      - alert: PicketProcessDown
        expr: up{job="picket"} == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."
          runbook: docs/operations.md#alerts

      - alert: PicketMemberDown
        expr: max by (group, member) (picket_member_up) == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "No agent of {{ $labels.group }} reaches {{ $labels.member }}."
          runbook: docs/operations.md#alerts

      - alert: PicketAgentsDisagree
        expr: count by (group) (count by (group, master) (picket_group_info{kind!="forming"})) > 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The agents of {{ $labels.group }} name different masters."
          runbook: docs/operations.md#alerts

      - alert: PicketUnprotected
        expr: count by (group) (picket_group_info{kind="unprotected"})
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.group }} has not formed a group, so a failover can lose writes."
          runbook: docs/operations.md#alerts

      - alert: PicketFailedOver
        expr: time() - max by (group) (picket_last_failover_timestamp_seconds{cause=~"master-down|master-let-go"}) < 600
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.group }} lost its master and replaced it."
          runbook: docs/operations.md#alerts

      - alert: PicketFlapping
        expr: |
          max by (group) (
            sum by (group, instance) (increase(picket_failovers_total{cause=~"master-down|master-let-go", outcome!="aborted"}[30m]))
          ) > 2.5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.group }} has lost its master three times in half an hour."
          runbook: docs/operations.md#alerts

      - alert: PicketLongMaintenance
        expr: max by (group) (picket_group_maintenance_remaining_seconds) > 0
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: "Automatic failover of {{ $labels.group }} has been suspended for two hours."
          runbook: docs/operations.md#alerts

      - alert: PicketReplicaLagging
        expr: picket_replica_lag_seconds > 10
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.replica }} is {{ $value | humanizeDuration }} behind its master."
          runbook: docs/operations.md#alerts

      - alert: PicketRepeatedFullSyncs
        expr: max by (group, member) (increase(picket_member_syncs_total{kind="full"}[1h])) > 4.5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.member }} has sent all its data five times in an hour."
          runbook: docs/operations.md#alerts

      - alert: PicketSlowAcknowledgement
        expr: histogram_quantile(0.99, rate(picket_ack_wait_seconds_bucket[5m])) > 0.25
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Replies on {{ $labels.instance }} wait {{ $value | humanizeDuration }} for a majority or the disk."
          runbook: docs/operations.md#alerts

      - alert: PicketMemoryNearLimit
        expr: picket_memory_used_bytes / (picket_memory_limit_bytes > 0) > 0.9 and picket_memory_evicts == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has used {{ $value | humanizePercentage }} of maxmemory, and evicts nothing."
          runbook: docs/operations.md#alerts

      - alert: PicketClientsNearLimit
        expr: picket_clients / picket_clients_limit > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has {{ $value | humanizePercentage }} of maxclients."
          runbook: docs/operations.md#alerts
