package main

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/evidence/merkle"
)

func newEvidenceCommands() []*cobra.Command {
	return []*cobra.Command{
		newAuditTextCommand("key", "Print the store's public key",
			"Print the key that checks the store's checkpoints and evidence bundles. It never changes."),
		newAuditTextCommand("checkpoint", "Print a signed checkpoint of the whole log",
			"Print a signed checkpoint. Keep it outside the store: with it, `mcstore verify --checkpoint`\n"+
				"shows whether anything that the store held until now has been changed."),
		newAuditChainCommand(),
		newAuditExportCommand(),
	}
}

func newAuditTextCommand(name, short, long string) *cobra.Command {
	r := newAuditRequest(&cobra.Command{
		Use: name, Short: short, Long: long, Example: "  mcstore audit " + name + " > " + name + ".txt", Args: cobra.NoArgs,
	})
	return r.runs(func(ctx context.Context, _ []string) error {
		response, err := r.get(ctx, "/"+name)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		text, err := merkle.ReadSigned(response.Body)
		if err == nil {
			_, err = io.WriteString(r.cmd.OutOrStdout(), printableLines(string(text)))
		}
		return err
	})
}

func newAuditChainCommand() *cobra.Command {
	r := newAuditRequest(&cobra.Command{
		Use: "chain MCDATA_ID", Short: "Ask the store whether the history of a box is whole", Args: cobra.ExactArgs(1),
	})
	return r.runs(func(ctx context.Context, args []string) error {
		var check struct {
			Verified bool
			Events   uint64
			Fault    struct {
				Revision uint64
				Reason   string
			}
		}
		if err := r.decode(ctx, auditedBox(args[0])+"/chain", &check); err != nil {
			return err
		}
		if !check.Verified {
			return fmt.Errorf("the chain does NOT verify: event %d: %s", check.Fault.Revision, printable(check.Fault.Reason))
		}
		_, err := fmt.Fprintf(r.cmd.OutOrStdout(), "The chain verifies, through event %d.\n", check.Events)
		return err
	})
}

func bundleNameIsNoID(_ *cobra.Command, args []string) error {
	if mcdata.LooksLikeURI(args[1]) && !strings.EqualFold(filepath.Ext(args[1]), ".zip") {
		return fmt.Errorf("%q is an MCData ID, not a file: export one box at a time, to a name that ends in .zip", args[1])
	}
	return nil
}

func newAuditExportCommand() *cobra.Command {
	r := newAuditRequest(&cobra.Command{
		Use:   "export MCDATA_ID FILE",
		Short: "Download an evidence bundle of a box or a period",
		Long: `Download a ZIP with the events, their payloads and proofs, a report and a CSV. Anyone with the
store's public key can check it offline. It holds the messages unencrypted.`,
		Example: `  mcstore audit export sip:engine-4@fire.example evidence.zip --since 2026-03-01 --before 2026-03-02
  mcstore audit key > key.txt
  mcstore verify --key key.txt evidence.zip`,
		Args: cobra.MatchAll(cobra.ExactArgs(2), bundleNameIsNoID),
	})
	r.period()
	overwrite := overwriteFlag(r.cmd)
	return r.runs(func(ctx context.Context, args []string) error {
		err := writeWhole(args[1], *overwrite, func(file io.Writer) error {
			response, err := r.get(ctx, auditedBox(args[0])+"/export")
			if err != nil {
				return err
			}
			defer response.Body.Close()
			if _, err := io.Copy(file, response.Body); err != nil {
				return fmt.Errorf("the export broke off, so nothing was kept; if it does so again, run `mcstore audit chain`: %w", err)
			}
			return nil
		})
		if err == nil {
			_, err = fmt.Fprintf(r.cmd.OutOrStdout(), "Wrote %s. Check it with: mcstore verify --key KEY_FILE %s\n", args[1], shellWord(args[1]))
		}
		return err
	})
}
