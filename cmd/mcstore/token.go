package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
)

const (
	defaultTokenLifetime = 24 * time.Hour
	contentServerRole    = "content-server"
)

func newTokenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "token MCDATA_ID",
		GroupID: runGroup,
		Short:   "Print an access token for a store run by `mcstore dev`",
		Long: `Print an access token, and nothing else, that "mcstore dev" accepts if it has the same --data.
"mcstore serve" never accepts one. For roles other than user, the argument is any name.`,
		Example: `  TOKEN=$(mcstore token --role user sip:engine-4@fire.example)`,
		Args:    cobra.ExactArgs(1),
	}
	dataDir := cmd.Flags().String("data", devDataDir, "`DIR` of the store")
	role := cmd.Flags().String("role", string(tokens.User), "`ROLE`: user, server, "+contentServerRole+", auditor or admin")
	var lifetime time.Duration
	limitFlag(cmd.Flags(), &lifetime, "lifetime", defaultTokenLifetime, durationUnit, "how long the token is valid")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		token, err := issueToken(*dataDir, *role, args[0], lifetime)
		if err == nil {
			_, err = fmt.Fprintln(cmd.OutOrStdout(), token)
		}
		return err
	}
	return cmd
}

func issueToken(dataDir, roleName, name string, lifetime time.Duration) (string, error) {
	role, err := tokens.ParseRole(roleName)
	if err != nil && roleName != contentServerRole {
		return "", fmt.Errorf("--role: %w", err)
	}
	if _, err := domain.ParseMCDataID(name); err != nil && role == tokens.User {
		return "", err
	}
	issuer, err := tokens.OpenDevIssuer(dataDir)
	if err != nil {
		return "", fmt.Errorf("--data: %w", err)
	}
	if roleName == contentServerRole {
		return issuer.IssueContentServer(name, lifetime)
	}
	return issuer.Issue(role, name, lifetime)
}
