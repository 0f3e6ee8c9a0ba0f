version: "2"
run:
  timeout: 20m
  tests: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - exhaustive
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    exhaustive:
      # Open-ended sets of other packages, of which a switch names the few that matter.
      ignore-types: ^(reflect\.Kind|golang\.org/x/net/html.*|google\.golang\.org/grpc/codes\.Code|github\.com/emiago/sipgo/sip\.RequestMethod)$
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      # Patterns start at the repository's root, so the names of the folders above it do not count.
      rules:
        domain-is-pure:
          files: ["${base-path}/domain/**"]
          list-mode: lax
          allow: [mcstore.example/mcstore/domain, net/url]
          deny:
            - {pkg: mcstore.example/mcstore, desc: domain imports no other folder}
            - {pkg: github.com, desc: domain needs no adapter library}
            - {pkg: os, desc: domain does no I/O}
            - {pkg: net, desc: domain does no I/O}
            - {pkg: database, desc: domain does no I/O}
            - {pkg: io/ioutil, desc: domain does no I/O}
            - {pkg: syscall, desc: domain does no I/O}
            - {pkg: log, desc: domain does no I/O}
            - {pkg: math/rand, desc: decisions are repeatable}
            - {pkg: crypto/rand, desc: decisions are repeatable}
        commands-see-only-domain:
          files: ["${base-path}/commands/**", "!$test"]
          list-mode: lax
          allow: [mcstore.example/mcstore/domain, mcstore.example/mcstore/commands]
          deny:
            - {pkg: mcstore.example/mcstore, desc: commands import domain and declare interfaces for the rest}
            - {pkg: github.com/jackc, desc: commands hold no SQL}
            - {pkg: database/sql, desc: commands hold no SQL}
            - {pkg: net/http, desc: commands know no transport}
        projections-and-adapters-point-inward:
          files: ["${base-path}/projections/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: mcstore.example/mcstore/commands, desc: projections import domain and internal}
            - {pkg: mcstore.example/mcstore/httpapi, desc: projections import domain and internal}
            - {pkg: mcstore.example/mcstore/sipctl, desc: projections import domain and internal}
            - {pkg: mcstore.example/mcstore/internal/app, desc: only cmd and tests import the wiring}
        adapters-see-only-domain:
          files: ["${base-path}/internal/**", "!${base-path}/internal/app/**", "!${base-path}/internal/testkit/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: mcstore.example/mcstore/commands, desc: adapters import only domain and each other}
            - {pkg: mcstore.example/mcstore/projections, desc: adapters import only domain and each other}
            - {pkg: mcstore.example/mcstore/httpapi, desc: adapters import only domain and each other}
            - {pkg: mcstore.example/mcstore/sipctl, desc: adapters import only domain and each other}
            - {pkg: mcstore.example/mcstore/internal/app, desc: only cmd and tests import the wiring}
        notifications-go-one-way:
          files: ["${base-path}/internal/notify/*.go", "${base-path}/internal/notify/channels/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: mcstore.example/mcstore/internal/notify/subscriptions, desc: channels know nothing of subscriptions}
        nothing-imports-old-names:
          list-mode: lax
          deny:
            - {pkg: mcstore.example/mcstore/projections/changes, desc: it only keeps released names; import internal/notify/subscriptions}
        handlers-hold-no-sql:
          files: ["${base-path}/httpapi/**", "${base-path}/sipctl/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/jackc, desc: no SQL sits in a handler}
            - {pkg: database/sql, desc: no SQL sits in a handler}
            - {pkg: mcstore.example/mcstore/internal/app, desc: only cmd and tests import the wiring}
        http-knows-no-sip:
          files: ["${base-path}/httpapi/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: mcstore.example/mcstore/sipctl, desc: the two transports meet only in the wiring}
        sip-knows-no-http:
          files: ["${base-path}/sipctl/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: mcstore.example/mcstore/httpapi, desc: the two transports meet only in the wiring}
        nothing-imports-a-program:
          files: ["!${base-path}/cmd/**"]
          list-mode: lax
          deny:
            - {pkg: mcstore.example/mcstore/cmd, desc: imports point inward}
        client-stays-light:
          files: ["${base-path}/httpapi/client/**", "${base-path}/httpapi/nms/**", "${base-path}/httpapi/oma/**", "${base-path}/httpapi/channel/**", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - golang.org/x/text
            - github.com/coder/websocket
            - mcstore.example/mcstore/httpapi/nms
            - mcstore.example/mcstore/httpapi/oma
            - mcstore.example/mcstore/httpapi/channel
            - mcstore.example/mcstore/internal/codec/charset
            - mcstore.example/mcstore/internal/network/retry
            - mcstore.example/mcstore/internal/codec/xmltokens
        test-code-stays-in-tests:
          files: ["!$test", "!${base-path}/internal/testkit/**"]
          list-mode: lax
          deny:
            - {pkg: mcstore.example/mcstore/internal/testkit, desc: the test kit is for tests}
  exclusions:
    presets: [comments, std-error-handling]
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [mcstore.example/mcstore]
