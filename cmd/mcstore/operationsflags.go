package main

import (
	"errors"

	"github.com/spf13/pflag"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/telemetry"
)

// operationsFlags adds the flags of metrics, traces, profiles and draining. The result checks them once they are parsed.
func operationsFlags(flags *pflag.FlagSet, c *app.OperationsConfig, publicMetrics bool) (finish func() error) {
	flags.BoolVar(&c.PublicMetrics, "public-metrics", publicMetrics, "let anyone read /metrics on --listen, not only an admin")
	flags.StringVar(&c.MetricsListen, "metrics-listen", "", "`HOST:PORT` that serves /metrics alone, over plain HTTP to anyone who can reach it")
	flags.StringVar(&c.PprofListen, "pprof-listen", "", "loopback `HOST:PORT` that serves Go's profiles at /debug/pprof/")
	flags.StringVar(&c.Tracing.Endpoint, "trace-endpoint", "", "`URL` of an OpenTelemetry collector that takes OTLP over HTTP (default no tracing)")
	flags.Float64Var(&c.Tracing.Ratio, "trace-ratio", telemetry.DefaultRatio, "`SHARE` of requests to trace, from 0 to 1, unless their traceparent decides")
	credentialFlags(flags, &c.Tracing.Collector, "trace", "the collector")
	flags.DurationVar(&c.DrainDelay, "drain-delay", 0, "time to go on serving after SIGTERM, with /readyz false, so that a load balancer can notice")

	return func() error {
		switch {
		case c.DrainDelay < 0:
			return errors.New("--drain-delay: give a duration such as 5s, or 0s for none")
		case c.PprofListen != "" && requireLoopback("--pprof-listen", c.PprofListen) != nil:
			return errors.New("--pprof-listen: profiles need no token, so give a loopback address such as 127.0.0.1:6060")
		}
		return nil
	}
}
