version: "2"

run:
  tests: true
  allow-parallel-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errname
    - errorlint
    - gocritic
    - intrange
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    errcheck:
      exclude-functions:
        # Terminal output and in-memory buffers: a failure leaves nothing to do.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
        # Closing a socket loses no data that the peer has acknowledged.
        - (net.Conn).Close
        - (net.Listener).Close
    nolintlint:
      require-explanation: true
      require-specific: true
    staticcheck:
      # ST1005: error replies keep Redis's capitals and full stops.
      checks: [all, -ST1005]
    revive:
      enable-default-rules: true
      rules:
        - name: error-strings # as ST1005
          disabled: true
  exclusions:
    rules:
      # The dashboards keep the classic schema, which older Grafanas read too.
      - path: configs/grafana/generate/
        text: Prefer using dashboardv2

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/picket-ha/picket

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
