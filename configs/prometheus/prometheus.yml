# Scrapes the three members of the Compose file. Elsewhere, list each process's
# http-addr, and keep the job's name: PicketProcessDown looks for it.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: picket
    static_configs:
      - targets: ["picket1:9379", "picket2:9379", "picket3:9379"]
