package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/network/egress"
	sipclient "mcstore.example/mcstore/sipctl/client"
)

func newStorageControlCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "storage-control",
		GroupID: operateGroup,
		Short:   "Turn the storage of a user's communications on or off, over SIP",
	}
	cmd.AddCommand(
		newStorageSwitchCommand("enable", "Have communications stored", (*sipclient.Client).Enable),
		newStorageSwitchCommand("disable", "Stop communications from being stored", (*sipclient.Client).Disable))
	return cmd
}

func newStorageSwitchCommand(name, short string, send func(*sipclient.Client, context.Context, sipclient.Selection) error) *cobra.Command {
	cmd := &cobra.Command{
		Use:   name,
		Short: short,
		Long: short + `, as an MCData client asks for it (TS 24.282 §21.3.2).

With --token, --token-file or --as, it first authorises the user by PUBLISH. The request
asserts the user's identity, which the store believes only from a --sip-peer.`,
		Example: "  mcstore storage-control " + name + " --sip 127.0.0.1:5060 --as sip:alice@example.org --all-private --group sip:engine-4@example.org",
		Args:    cobra.NoArgs,
	}
	var (
		config    sipclient.Config
		selection sipclient.Selection
		secure    egress.Config
	)
	flags := cmd.Flags()
	flags.BoolVar(&selection.AllPrivate, "all-private", false, "all private communications")
	flags.StringArrayVar(&selection.Private, "private", nil, "private communications with this `MCDATA_ID` (repeatable)")
	flags.BoolVar(&selection.AllGroups, "all-groups", false, "the communications of all groups")
	flags.StringArrayVar(&selection.Groups, "group", nil, "the communications of the group with this `ID` (repeatable)")
	flags.StringVar(&config.Server, "sip", "127.0.0.1:5060", "`HOST:PORT` to send to; put udp://, tcp:// or tls:// before it to use only that")
	flags.StringVar(&config.Identity, "identity", "", "public user identity, as a `URI` (default --as)")
	flags.StringVar(&config.Service, "service", "", "public service identity of the participating function, as a `URI` (default one at --sip)")
	flags.StringVar(&config.ClientID, "client-id", "", "MCData client `ID` (default one made from --identity)")
	flags.StringVar(&config.FunctionalAlias, "functional-alias", "", "active functional alias, as a `URI`")
	flags.StringVar(&secure.CertFile, "cert", "", "PEM `FILE` of the client certificate to show over TLS")
	flags.StringVar(&secure.KeyFile, "key", "", "PEM `FILE` of the key of --cert")
	connection := connectionFlags(flags, tokens.User)
	flags.Lookup("url").Hidden = true // SIP has no use for it
	cmd.MarkFlagsOneRequired("all-private", "private", "all-groups", "group")
	cmd.MarkFlagsMutuallyExclusive("all-private", "private")
	cmd.MarkFlagsMutuallyExclusive("all-groups", "group")

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if config.Identity = cmp.Or(config.Identity, connection.as); config.Identity == "" {
			return errors.New("say who you are: give --identity, or --as MCDATA_ID for a local `mcstore dev`")
		}
		config.ClientID = cmp.Or(config.ClientID, uuid.NewSHA1(uuid.NameSpaceURL, []byte(config.Identity)).URN())
		config.Assert, secure.CAFile = true, connection.ca
		if config.TLS, err = secure.TLS(); err != nil {
			return err
		}
		user, err := sipclient.New(config)
		if err != nil {
			return err
		}
		defer user.Close()
		if err := authoriseOverSIP(cmd.Context(), user, connection, config.Server); err != nil {
			return err
		}
		if err := send(user, cmd.Context(), selection); err != nil {
			return explainRefusal(err)
		}
		return writeCells(cmd.OutOrStdout(), " ", []string{"Storage is", name + "d for", config.Identity})
	}
	return cmd
}

// authoriseOverSIP does nothing without a credential, since the user may be authorised already.
func authoriseOverSIP(ctx context.Context, user *sipclient.Client, c *connection, server string) error {
	if c.token == "" && c.tokenFile == "" && c.as == "" {
		return nil
	}
	c.config.URL = "sip://" + hopAddress(server) // where the token is going, which --as checks
	source, err := c.tokenSource()
	if err != nil {
		return err
	}
	token, err := source(ctx)
	if err != nil {
		return err
	}
	return explainRefusal(user.Authorise(ctx, strings.TrimSpace(token)))
}

func explainRefusal(err error) error {
	refusal, refused := errors.AsType[*sipclient.Refusal](err)
	if !refused {
		return err
	}
	return fmt.Errorf("%s%s", printable(refusal.Error()), map[int]string{
		sipclient.WarningAuthorisationFailed: "; the token must be a valid one of a user",
		sipclient.WarningUserUnknown:         "; give --token, --token-file or --as to authorise the user first",
		sipclient.WarningNotAuthorised:       " (it means not authorised); the user's profile has to allow this: see `mcstore profile`",
	}[refusal.Code])
}
