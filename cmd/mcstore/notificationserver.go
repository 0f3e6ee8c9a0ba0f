package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
)

func newNotificationServerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "notification-server",
		GroupID: runGroup,
		Short:   "Run only the notification server, apart from the store",
		Long: `Run only the notification server: channels, long polls, WebSockets and pushes.
"serve" and "dev" include it. Alone, it needs no event log, blobs or master key.

On the same --postgres as a store, it shares that store's channels, and nothing more is needed.
On a database of its own, it takes posts from any store: give that store this server's origin
as --callback-origin, and a token with the server role as --callback-token-file.`,
		Example: `  mcstore notification-server --data /var/lib/mcstore-notify --issuer https://idms.example.org \
      --tls-cert notify.pem --tls-key notify.key --public-url https://notify.example.org:8443`,
		Args: cobra.NoArgs,
	}
	n := &node{start: app.StartNotificationServer, config: app.Config{Version: version()}}
	c, flags := &n.config, cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&c.Storage.DataDir, "data", "", "`DIR` for a private PostgreSQL, unless --postgres is given")
	flags.StringVar(&c.Storage.Postgres, "postgres", "", "`URL` of the PostgreSQL database (default a private server under DIR)")
	flags.StringVar(&c.HTTP.Listen, "listen", ":8443", "`HOST:PORT` of the HTTP API")
	flags.StringVar(&c.HTTP.PublicURL, "public-url", "", "`URL` at which devices and stores reach this server (default that of each request)")
	n.finish(tokenFlags(flags, &c.Tokens))
	channelFlags(flags, &c.Channels)
	n.finish(operationsFlags(flags, &c.Operations, false))
	n.finish(logFlags(flags, "json"))
	behindProxy := tlsFlags(flags, &c.HTTP)
	devData := flags.String("dev-tokens", "", "to try it out: serve plain HTTP on loopback, and trust \"mcstore token --data `DIR`\"")

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if *devData == "" {
			err = checkProduction(*c, *behindProxy)
		} else if err = requireLoopback("--listen", c.HTTP.Listen); err == nil {
			if c.Tokens.Dev, err = tokens.OpenDevIssuer(*devData); err != nil {
				err = fmt.Errorf("--dev-tokens: %w", err)
			}
		}
		if err != nil {
			return err
		}
		return n.run(cmd.Context(), logServing)
	}
	return cmd
}
