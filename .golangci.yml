version: "2"
linters:
  default: standard
  enable: [bodyclose, copyloopvar, errorlint, nilnesserr, revive, unconvert, usestdlibvars, wastedassign]
  settings:
    errcheck:
      # Buffered writers report at Flush, and nothing is lost by closing what was only read.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: unreachable-code
        - name: error-strings
        - name: receiver-naming
  exclusions:
    presets: [std-error-handling]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
