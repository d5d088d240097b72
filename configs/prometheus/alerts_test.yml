# For "promtool test rules". Each story has a time at which nothing fires, and one
# at which its alert alone does. A sample stands for one minute.
rule_files: [alerts.yml]
evaluation_interval: 15s

tests:
  - name: PicketNoMaster
    interval: 1m
    input_series:
      - {series: 'picket_group_master_down{group="g", instance="a"}', values: 1x10}
      - {series: 'picket_group_master_down{group="g", instance="b"}', values: 0x4 1x5}
    promql_expr_test:
      - {eval_time: 4m, expr: &firing 'count by (alertname) (ALERTS{alertstate="firing"})', exp_samples: []}
      - {eval_time: 6m, expr: *firing, exp_samples: [{labels: '{alertname="PicketNoMaster"}', value: 1}]}

  - name: PicketWritesMayBeLost
    interval: 1m
    input_series:
      - {series: 'picket_last_failover_timestamp_seconds{group="g", cause="forced", outcome="lossy"}', values: _ 60x3 stale}
    promql_expr_test:
      - {eval_time: 70m, expr: *firing, exp_samples: []}
      - {eval_time: 30m, expr: *firing, exp_samples: [{labels: '{alertname="PicketWritesMayBeLost"}', value: 1}]}

  - name: PicketPersistenceFailing
    interval: 1m
    input_series:
      - {series: 'picket_persistence_failing{instance="a", file="aof"}', values: 0x4 1x5}
    promql_expr_test:
      - {eval_time: 4m, expr: *firing, exp_samples: []}
      - {eval_time: 7m, expr: *firing, exp_samples: [{labels: '{alertname="PicketPersistenceFailing"}', value: 1}]}

  - name: PicketNodeBusy
    interval: 1m
    input_series:
      - {series: 'picket_node_role{instance="a", role="master"}', values: 1x4 0x5}
      - {series: 'picket_node_role{instance="a", role="busy"}', values: 0x4 1x5}
    promql_expr_test:
      - {eval_time: 4m, expr: *firing, exp_samples: []}
      - {eval_time: 6m, expr: *firing, exp_samples: [{labels: '{alertname="PicketNodeBusy"}', value: 1}]}

  - name: PicketFailoverNotReady
    interval: 1m
    input_series:
      - {series: 'picket_group_failover_ready{group="g"}', values: 0x10}
      - {series: 'picket_group_maintenance_remaining_seconds{group="g"}', values: 300-60x5 0x5}
    promql_expr_test:
      - {eval_time: 4m, expr: *firing, exp_samples: []}
      - {eval_time: 8m, expr: *firing, exp_samples: [{labels: '{alertname="PicketFailoverNotReady"}', value: 1}]}

  - name: PicketProcessDown
    interval: 1m
    input_series:
      - {series: 'up{job="picket", instance="a"}', values: 1x4 0x5}
      - {series: 'up{job="other", instance="b"}', values: 0x10}
    promql_expr_test:
      - {eval_time: 4m, expr: *firing, exp_samples: []}
      - {eval_time: 7m, expr: *firing, exp_samples: [{labels: '{alertname="PicketProcessDown"}', value: 1}]}

  - name: PicketMemberDown
    interval: 1m
    input_series:
      - {series: 'picket_member_up{group="g", member="m", instance="a"}', values: 0x10}
      - {series: 'picket_member_up{group="g", member="m", instance="b"}', values: 1x4 0x5}
    promql_expr_test:
      - {eval_time: 4m, expr: *firing, exp_samples: []}
      - {eval_time: 8m, expr: *firing, exp_samples: [{labels: '{alertname="PicketMemberDown"}', value: 1}]}

  - name: PicketAgentsDisagree
    interval: 1m
    input_series:
      - {series: 'picket_group_info{group="g", kind="group", master="m", instance="a"}', values: 1x10}
      - {series: 'picket_group_info{group="g", kind="group", master="m", instance="b"}', values: 1x4 stale}
      - {series: 'picket_group_info{group="g", kind="group", master="n", instance="b"}', values: _x5 1x5}
    promql_expr_test:
      - {eval_time: 4m, expr: *firing, exp_samples: []}
      - {eval_time: 7m, expr: *firing, exp_samples: [{labels: '{alertname="PicketAgentsDisagree"}', value: 1}]}

  - name: PicketUnprotected
    interval: 1m
    input_series:
      - {series: 'picket_group_info{group="g", kind="unprotected", master="m"}', values: 1x70}
    promql_expr_test:
      - {eval_time: 30m, expr: *firing, exp_samples: []}
      - {eval_time: 65m, expr: *firing, exp_samples: [{labels: '{alertname="PicketUnprotected"}', value: 1}]}

  - name: PicketFailedOver
    interval: 1m
    input_series:
      - {series: 'picket_last_failover_timestamp_seconds{group="g", cause="master-down", outcome="completed"}', values: _ 60x20}
    promql_expr_test:
      - {eval_time: 15m, expr: *firing, exp_samples: []}
      - {eval_time: 5m, expr: *firing, exp_samples: [{labels: '{alertname="PicketFailedOver"}', value: 1}]}

  - name: PicketFlapping
    interval: 1m
    input_series:
      - {series: 'picket_failovers_total{group="g", instance="a", cause="switchover", outcome="completed"}', values: 0+1x45}
      - {series: 'picket_failovers_total{group="g", instance="a", cause="master-down", outcome="completed"}', values: 0x30 1x3 2x3 3x6}
    promql_expr_test:
      - {eval_time: 37m, expr: *firing, exp_samples: []}
      - {eval_time: 42m, expr: *firing, exp_samples: [{labels: '{alertname="PicketFlapping"}', value: 1}]}

  - name: PicketLongMaintenance
    interval: 1m
    input_series:
      - {series: 'picket_group_maintenance_remaining_seconds{group="g"}', values: 10800-60x130}
    promql_expr_test:
      - {eval_time: 1h, expr: *firing, exp_samples: []}
      - {eval_time: 125m, expr: *firing, exp_samples: [{labels: '{alertname="PicketLongMaintenance"}', value: 1}]}

  - name: PicketReplicaLagging
    interval: 1m
    input_series:
      - {series: 'picket_replica_lag_seconds{replica="r"}', values: 1x4 30x5}
    promql_expr_test:
      - {eval_time: 4m, expr: *firing, exp_samples: []}
      - {eval_time: 8m, expr: *firing, exp_samples: [{labels: '{alertname="PicketReplicaLagging"}', value: 1}]}

  - name: PicketRepeatedFullSyncs
    interval: 1m
    input_series:
      - {series: 'picket_member_syncs_total{group="g", member="m", kind="full"}', values: 2x60 2+1x10}
    promql_expr_test:
      - {eval_time: 62m, expr: *firing, exp_samples: []}
      - {eval_time: 68m, expr: *firing, exp_samples: [{labels: '{alertname="PicketRepeatedFullSyncs"}', value: 1}]}

  - name: PicketSlowAcknowledgement
    interval: 1m
    input_series:
      - {series: 'picket_ack_wait_seconds_bucket{instance="a", le="0.004096"}', values: 0+100x10 1000x15}
      - {series: 'picket_ack_wait_seconds_bucket{instance="a", le="1.048576"}', values: 0+100x25}
      - {series: 'picket_ack_wait_seconds_bucket{instance="a", le="+Inf"}', values: 0+100x25}
    promql_expr_test:
      - {eval_time: 10m, expr: *firing, exp_samples: []}
      - {eval_time: 20m, expr: *firing, exp_samples: [{labels: '{alertname="PicketSlowAcknowledgement"}', value: 1}]}

  - name: PicketMemoryNearLimit
    interval: 1m
    input_series:
      - {series: 'picket_memory_used_bytes{instance="a"}', values: 95x20}
      - {series: 'picket_memory_limit_bytes{instance="a"}', values: 100x20}
      - {series: 'picket_memory_evicts{instance="a"}', values: 1x9 0x10}
    promql_expr_test:
      - {eval_time: 9m, expr: *firing, exp_samples: []}
      - {eval_time: 18m, expr: *firing, exp_samples: [{labels: '{alertname="PicketMemoryNearLimit"}', value: 1}]}

  - name: PicketClientsNearLimit
    interval: 1m
    input_series:
      - {series: 'picket_clients{instance="a"}', values: 50x9 95x10}
      - {series: 'picket_clients_limit{instance="a"}', values: 100x20}
    promql_expr_test:
      - {eval_time: 9m, expr: *firing, exp_samples: []}
      - {eval_time: 18m, expr: *firing, exp_samples: [{labels: '{alertname="PicketClientsNearLimit"}', value: 1}]}
