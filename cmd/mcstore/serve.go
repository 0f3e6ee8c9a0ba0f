package main

import (
	"errors"
	"log/slog"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"mcstore.example/mcstore/internal/app"
)

func newServeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "serve",
		GroupID: runGroup,
		Short:   "Run the store in production",
		Long: `Run the store in production, with TLS and the tokens of a real issuer.

With --data alone, it keeps everything in that directory and runs a private PostgreSQL there.
Any number of nodes may share one --postgres, --eventstore, --blobs and --master-key.
On SIGTERM it answers the requests under way and stops.`,
		Example: `  mcstore serve --data /var/lib/mcstore --issuer https://idms.example.org \
      --tls-cert store.pem --tls-key store.key --public-url https://store.example.org:8443`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	n := newNode(flags, nodeDefaults{listen: ":8443", logFormat: "json"})
	behindProxy := tlsFlags(flags, &n.config.HTTP)

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := checkProduction(n.config, *behindProxy); err != nil {
			return err
		}
		return n.run(cmd.Context(), logServing)
	}
	return cmd
}

func tlsFlags(flags *pflag.FlagSet, web *app.HTTPConfig) (behindProxy *bool) {
	flags.StringVar(&web.TLS.Cert, "tls-cert", "", "PEM `FILE` of the server's certificate chain, read again when it changes")
	flags.StringVar(&web.TLS.Key, "tls-key", "", "PEM `FILE` of the key of --tls-cert")
	flags.StringVar(&web.TLS.ClientCA, "tls-client-ca", "", "PEM `FILE` of the authorities of client certificates, which stay optional")
	return flags.Bool("behind-proxy", false, "serve plain HTTP, because a proxy ends TLS; needs --public-url")
}

func logServing(running *app.App) error {
	slog.Info("serving", "url", running.URL, "version", version())
	return nil
}

func checkProduction(c app.Config, behindProxy bool) error {
	var errs []error
	if c.Tokens.Issuer == "" && c.Tokens.JWKSURL == "" && len(c.Tokens.KeyFiles) == 0 {
		errs = append(errs, errors.New("no token issuer: give --issuer, --issuer-jwks or --issuer-key, or use `mcstore dev` to try the store out"))
	}
	switch tls := c.HTTP.TLS; {
	case (tls.Cert == "") != (tls.Key == ""):
		errs = append(errs, errors.New("--tls-cert and --tls-key go together"))
	case tls.Cert != "":
	case !behindProxy:
		errs = append(errs, errors.New("no TLS: give --tls-cert and --tls-key, or --behind-proxy if a proxy ends TLS"))
	case tls.ClientCA != "":
		errs = append(errs, errors.New("--tls-client-ca needs --tls-cert and --tls-key"))
	case c.HTTP.PublicURL == "":
		errs = append(errs, errors.New("--behind-proxy needs --public-url, as clients follow the URLs in answers"))
	}
	return errors.Join(errs...)
}
