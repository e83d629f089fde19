# Alerts for a fleet whose units Prometheus scrapes as the job "sunward". Name this file under rule_files.
groups:
  - name: sunward
    rules:
      - alert: SunwardUnitDown
        expr: up{job="sunward"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer. Check the site's network, and then the unit's power."

      - alert: SunwardNoForecast
        expr: sunward_problem{severity="critical"}
        for: 2m
        annotations:
          summary: "{{ $labels.instance }} has no forecast to trust ({{ $labels.code }}). Its status page says why."

      - alert: SunwardNeedsAttention
        expr: sunward_problem{severity="warning"}
        for: 15m
        annotations:
          summary: "{{ $labels.instance }} reports {{ $labels.code }} for {{ $labels.part }}. Its status page has the fix."

      - alert: SunwardFloorShort
        expr: sunward_floor_short_over_risk_ratio > 2
        labels: {severity: warning}
        annotations:
          summary: "The floor of {{ $labels.instance }} is short over twice as often as its risk allows."

      - alert: SunwardDiskFilling
        expr: sunward_disk_free_bytes < 200e6
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has less than 200 MB free. Lower archive.max_mb."

      - alert: SunwardHot
        expr: sunward_temperature_celsius > 80
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The processor of {{ $labels.instance }} is above 80 °C. Shade the enclosure."
