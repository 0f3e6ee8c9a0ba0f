package main

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"net/netip"
	"net/url"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/app/demo"
	"mcstore.example/mcstore/internal/auth/tokens"
)

func newDevCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "dev",
		GroupID: runGroup,
		Short:   "Run the store on this machine, to try it or to develop against it",
		Long: `Run the store as "serve" does, but over plain HTTP and with a local token issuer,
from which "mcstore token" gives anyone any role. It therefore listens only on loopback.`,
		Example: `  mcstore dev --demo`,
		Args:    cobra.NoArgs,
	}
	n := newNode(cmd.Flags(), nodeDefaults{dataDir: devDataDir, listen: "127.0.0.1:8080", logFormat: "text", publicMetrics: true})
	withDemo := cmd.Flags().Bool("demo", false, "store a made-up incident, unless it is there already")

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if err := requireLoopback("--listen", n.config.HTTP.Listen); err != nil {
			return err
		}
		if address := n.config.Operations.MetricsListen; address != "" {
			if err := requireLoopback("--metrics-listen", address); err != nil {
				return err
			}
		}
		if err := confineSIP(&n.config.SIP); err != nil {
			return err
		}
		if n.config.Tokens.Dev, err = tokens.OpenDevIssuer(n.config.Storage.DataDir); err != nil {
			return fmt.Errorf("--data: %w", err)
		}
		withdrawURL := func() {}
		defer func() { withdrawURL() }()
		return n.run(cmd.Context(), func(running *app.App) (err error) {
			if withdrawURL, err = publishDevURL(n.config.Storage.DataDir, running.URL); err != nil {
				return fmt.Errorf("--data: %w", err)
			}
			if *withDemo {
				if err := running.SeedDemo(cmd.Context()); err != nil {
					return fmt.Errorf("store the demo: %w", err)
				}
			}
			return welcome(cmd.OutOrStdout(), n.config, running, *withDemo)
		})
	}
	return cmd
}

func requireLoopback(flag, address string) error {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return fmt.Errorf("%s %q: write it as HOST:PORT", flag, address)
	}
	if ip, err := netip.ParseAddr(host); strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback() {
		return nil
	}
	return fmt.Errorf("%s %q: `mcstore dev` listens only on loopback, such as 127.0.0.1; use `mcstore serve` for a network", flag, address)
}

// welcome prints where things are, and a request that works when pasted.
func welcome(out io.Writer, config app.Config, running *app.App, withDemo bool) error {
	user := demo.Commander
	token, err := config.Tokens.Dev.Issue(tokens.User, user, defaultTokenLifetime)
	if err != nil {
		return err
	}
	auditor, err := consoleLink(config, running, tokens.Auditor)
	if err != nil {
		return err
	}
	admin, err := consoleLink(config, running, tokens.Admin)
	if err != nil {
		return err
	}
	nms := running.URL + "/nms/v1/" + url.PathEscape(config.HTTP.NMS.StoreName)
	invitation := "Search the box of " + user + ", which is empty until the first deposit:"
	if withDemo {
		invitation = "The demo is a made-up incident, times included. Read the latest messages of " + user + ":"
	}
	_, err = fmt.Fprintf(out, `
mcstore is running, with its data in %s.

  NMS API     %s/{boxId}
  Reference   %s/docs
  Tokens      %s token --data %s --role user %s

Open the console as an auditor, to replay a box and check its history:

  %s

Or as an admin, to manage holds, grants and retention:

  %s

%s

  curl -H 'Authorization: Bearer %s' -H 'Content-Type: application/json' -d '{"selectionCriteria":{"maxEntries":3}}' %s

`, config.Storage.DataDir, nms, running.URL, shellWord(os.Args[0]), shellWord(config.Storage.DataDir), user,
		auditor, admin, invitation, token, shellWord(nms+"/"+url.QueryEscape(user)+"/objects/operations/search"))
	return err
}

func consoleLink(config app.Config, running *app.App, role tokens.Role) (string, error) {
	token, err := config.Tokens.Dev.Issue(role, "dev-"+string(role), defaultTokenLifetime)
	return httpapi.ConsoleLink(cmp.Or(strings.TrimRight(config.HTTP.PublicURL, "/"), running.URL), token), err
}

var plainWord = regexp.MustCompile(`^[\w%+,./:=@-]+$`)

func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
