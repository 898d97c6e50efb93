# promtool test rules alerts.test.yml
# In each case the node "bad" must alert once it has lasted long enough, and no other node may.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: kswapd
    interval: 1m
    input_series:
      - { series: 'pagetide_kswapd_runs_during_io_total{instance="bad"}', values: 0+6000x30 }
      - { series: 'pagetide_steered_threads{instance="bad"}', values: 0x30 }
      - { series: 'pagetide_kswapd_runs_during_io_total{instance="steered"}', values: 0+6000x30 }
      - { series: 'pagetide_steered_threads{instance="steered"}', values: 2x30 }
      - { series: 'pagetide_kswapd_runs_during_io_total{instance="writer"}', values: 0+6000x30 }
      - { series: 'pagetide_reason{instance="writer",reason="writes"}', values: 1x30 }
      - { series: 'pagetide_kswapd_runs_during_io_total{instance="learning"}', values: 0+6x30 }
      - { series: 'pagetide_kswapd_runs_during_io_total{instance="burst"}', values: 0x10 9000x19 }
      - { series: 'pagetide_kswapd_runs_during_io_total{instance="restarted"}', values: 9000x10 0x19 }
    alert_rule_test:
      - { alertname: PagetideKswapdStillRuns, eval_time: 14m }
      - alertname: PagetideKswapdStillRuns
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              summary: kswapd runs during file I/O in spite of pagetide
              description: >-
                kswapd runs 100 times a second on bad.
                `pagetide status` gives the reason, and `pagetide doctor` the settings that work against it.

  - name: re-reads
    interval: 1m
    input_series:
      - { series: 'pagetide_caused_reread_bytes_total{instance="bad"}', values: 0+629145600x40 }
      - { series: 'pagetide_cache_growth_bytes_total{instance="bad"}', values: 0+1258291200x40 }
      - { series: 'pagetide_caused_reread_bytes_total{instance="small-share"}', values: 0+629145600x40 }
      - { series: 'pagetide_cache_growth_bytes_total{instance="small-share"}', values: 0+62914560000x40 }
      - { series: 'pagetide_caused_reread_bytes_total{instance="settled"}', values: 0x15 2000000000x24 }
      - { series: 'pagetide_cache_growth_bytes_total{instance="settled"}', values: 0x15 2000000000x24 }
    alert_rule_test:
      - { alertname: PagetideCausesRereads, eval_time: 14m }
      - alertname: PagetideCausesRereads
        eval_time: 35m
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              summary: Jobs read again what pagetide has evicted
              description: 10MiB a second on bad. `pagetide jobs` shows which jobs. Check `read-once`, or exclude them.

  - name: misconfigured
    interval: 1m
    input_series:
      - { series: 'pagetide_config_ok{instance="bad"}', values: 0x10 }
      - { series: 'pagetide_config_ok{instance="mended"}', values: 0 0 1x8 }
      - { series: 'pagetide_blind{instance="mended"}', values: 0x10 }
    alert_rule_test:
      - { alertname: PagetideMisconfigured, eval_time: 4m }
      - alertname: PagetideMisconfigured
        eval_time: 7m
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              summary: pagetide has refused its configuration, or sees no jobs
              description: "`pagetide status` on bad says which."

  - name: stuck
    interval: 1m
    input_series:
      - { series: 'pagetide_backend_stuck{instance="bad",backend="node"}', values: 1x10 }
      - { series: 'pagetide_backend_stuck{instance="bad",backend="files"}', values: 0x10 }
      - { series: 'pagetide_backend_stuck{instance="slow",backend="node"}', values: 1 1 0 1 1 1 0 1 }
      - { series: 'pagetide_stuck_mounts{instance="bad"}', values: 2x10 }
      - { series: 'pagetide_stuck_mounts{instance="good"}', values: 0x10 }
    alert_rule_test:
      - { alertname: PagetideBackendStuck, eval_time: 4m }
      - alertname: PagetideBackendStuck
        eval_time: 7m
        exp_alerts:
          - exp_labels: { instance: bad, backend: node, severity: warning }
            exp_annotations:
              summary: A reclaim call has not returned
              description: The node backend on bad is blocked in the kernel. Look for a file server that does not answer.
      - { alertname: PagetideMountStuck, eval_time: 4m }
      - alertname: PagetideMountStuck
        eval_time: 7m
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              summary: A file system does not answer pagetide
              description: Streams on it are not looked after. `pagetide status` on bad names the mount.

  - name: no backend
    interval: 1m
    input_series:
      - { series: 'pagetide_reason{instance="bad",reason="no_backend"}', values: 1x20 }
      - { series: 'pagetide_reason{instance="good",reason="no_backend"}', values: 0x20 }
      - { series: 'pagetide_reason{instance="good",reason="reclaiming"}', values: 1x20 }
    alert_rule_test:
      - { alertname: PagetideNoBackend, eval_time: 14m }
      - alertname: PagetideNoBackend
        eval_time: 16m
        exp_alerts:
          - exp_labels: { instance: bad, reason: no_backend, severity: warning }
            exp_annotations:
              summary: pagetide has no way to free the cache
              description: "`pagetide doctor` on bad says why each backend does not work."

  - name: stale
    interval: 1m
    input_series:
      - { series: 'pagetide_last_update_timestamp_seconds{instance="bad"}', values: 0x10 }
      - { series: 'pagetide_last_update_timestamp_seconds{instance="good"}', values: 0+60x10 }
    alert_rule_test:
      - { alertname: PagetideMetricsStale, eval_time: 7m }
      - alertname: PagetideMetricsStale
        eval_time: 10m
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations:
              summary: pagetide has stopped writing its metrics
              description: >-
                The metrics of bad are 10m 0s old. See `systemctl status pagetide`, and check that the node's clock is right.

  - name: stopped
    interval: 1m
    input_series:
      - { series: 'pagetide_last_update_timestamp_seconds{job="node",instance="bad"}', values: 0 60 stale }
      - { series: 'pagetide_last_update_timestamp_seconds{job="node",instance="off"}', values: 0 60 stale }
      - { series: 'pagetide_last_update_timestamp_seconds{job="node",instance="good"}', values: 0+60x70 }
      - { series: 'up{job="node",instance="bad"}', values: 1x70 }
      - { series: 'up{job="node",instance="off"}', values: 1 1 0x68 }
      - { series: 'up{job="node",instance="good"}', values: 1x70 }
      - { series: 'up{job="node",instance="never-had-it"}', values: 1x70 }
    alert_rule_test:
      - { alertname: PagetideStopped, eval_time: 10m }
      - alertname: PagetideStopped
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: node, instance: bad, severity: info }
            exp_annotations:
              summary: pagetide has stopped on a node that is up
              description: bad had pagetide's metrics within the last hour, and has none now.
      - { alertname: PagetideStopped, eval_time: 70m }
