package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/evidence/bundle"
	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/projections/verify"
)

func newVerifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "verify {--data DIR | --key FILE BUNDLE.zip}",
		GroupID: operateGroup,
		Short:   "Check a store, or an evidence bundle",
		Long: `With --data, check every event against its chain and the Merkle tree, open all content, read
every blob, and compare the read models with a replay. Nothing is changed, and nodes may be running.
Someone who controls the whole store can make all of that agree; only a --checkpoint that you
kept elsewhere shows that history was not rewritten.

With a bundle, check it offline against the store's public key.

The exit status is 0 only if everything was checked and verifies. A warning, such as that of a clock
that was wrong, does not change it.`,
		Example: `  mcstore verify --data /var/lib/mcstore --checkpoint last-month.txt
  mcstore verify --key store-key.txt evidence.zip`,
		Args: cobra.MaximumNArgs(1),
	}
	var config app.StorageConfig
	storageFlags(cmd.Flags(), &config, "")
	checkpoints := cmd.Flags().StringArray("checkpoint", nil, "`FILE` of a checkpoint kept earlier, whose history the store must still hold (repeatable)")
	keyFile := cmd.Flags().String("key", "", "`FILE` of the store's public key, from /audit/v1/key")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) == 0 && config == app.StorageConfig{}:
			return errors.New("give --data DIR to check a store, or --key FILE BUNDLE.zip to check a bundle")
		case len(args) == 0:
			return verifyStore(cmd, config, *keyFile, *checkpoints)
		case *keyFile == "":
			return errors.New("--key is required to check a bundle: get it from /audit/v1/key, not from whoever gave you the bundle")
		case len(*checkpoints) > 0:
			return errors.New("--checkpoint is for a store; to tie a bundle to it, ask the store for a consistency proof")
		}
		return verifyBundle(cmd, *keyFile, args[0])
	}
	return cmd
}

// readSigned reads the small text file that a flag names.
func readSigned[T any](flag, path string, parse func([]byte) (T, error)) (parsed T, err error) {
	file, err := os.Open(path)
	if err != nil {
		return parsed, fmt.Errorf("%s: %w", flag, err)
	}
	defer file.Close()
	text, err := merkle.ReadSigned(file)
	if err == nil {
		parsed, err = parse(text)
	}
	if err != nil {
		return parsed, fmt.Errorf("%s %s: %w", flag, path, err)
	}
	return parsed, nil
}

func readKey(path string) (merkle.Key, error) {
	return readSigned("--key", path, func(text []byte) (merkle.Key, error) { return merkle.ParseKey(string(text)) })
}

func verifyStore(cmd *cobra.Command, config app.StorageConfig, keyFile string, checkpointFiles []string) (err error) {
	storage, err := app.OpenStorage(cmd.Context(), config, app.OpenDamaged)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, storage.Close()) }()
	key, err := storage.PublicKey()
	if err != nil {
		return err
	}
	if keyFile != "" {
		given, err := readKey(keyFile)
		if err != nil {
			return err
		}
		if given.String() != key.String() {
			return fmt.Errorf("--key %s is not the key of this store, which is %s", keyFile, key)
		}
	}
	earlier := make([]merkle.Checkpoint, len(checkpointFiles))
	for i, path := range checkpointFiles {
		if earlier[i], err = readSigned("--checkpoint", path, key.OpenCheckpoint); err != nil {
			return err
		}
	}
	report, err := storage.Verify(cmd.Context(), earlier, showProgress(cmd))
	out := cmd.OutOrStdout()
	for _, fault := range report.Faults {
		fmt.Fprintln(out, "FAULT ", printable(fault.Error()))
	}
	if report.Unlisted > 0 {
		fmt.Fprintf(out, "and %d more\n", report.Unlisted)
	}
	for _, warning := range report.Warnings {
		fmt.Fprintln(out, "WARNING ", printable(warning))
	}
	unchecked := report.Unchecked()
	for _, model := range unchecked {
		fmt.Fprintf(out, "NOT CHECKED  the read model %s: %s\n", model.Name, model.Unchecked)
	}
	switch {
	case err != nil:
		return fmt.Errorf("the check did not finish: %w", err)
	case len(report.Faults) > 0 && report.Events == 0:
		return errors.New("the store does NOT verify: its event log is empty; if the server has --eventstore, give the same here")
	case len(report.Faults) > 0:
		return fmt.Errorf("the store does NOT verify; the first fault: %s", printable(report.Faults[0].Error()))
	case len(unchecked) > 0:
		return fmt.Errorf("the check is incomplete, so the store does NOT verify: the log is sound, but the read model %s was not checked", unchecked[0].Name)
	}
	_, err = fmt.Fprint(out, describeStore(key, report, earlier))
	return err
}

func describeStore(key merkle.Key, r verify.Report, earlier []merkle.Checkpoint) string {
	var models, sizes []string
	for _, model := range r.ReadModels {
		models = append(models, model.Name)
	}
	for _, checkpoint := range earlier {
		sizes = append(sizes, fmt.Sprint(checkpoint.Size))
	}
	history := "none given, so a rewrite of the whole store would not show"
	if len(sizes) > 0 {
		history = "history is unchanged since the one of " + strings.Join(sizes, " and of ") + " events"
	}
	return fmt.Sprintf(`The store verifies.

  Store        %s
  Events       %d in %s, %d of them in the stored tree
  Content      whole in %s, removed on purpose from %d
  Blobs        %d
  Read models  %s agree with the log
  Checkpoint   %s
`, key.Origin(), r.Events, english.Plural(int(r.Streams), "chain", ""), r.InTree, english.Plural(int(r.Sealed), "event", ""),
		r.Removed, r.Blobs, english.WordSeries(models, "and"), history)
}

func verifyBundle(cmd *cobra.Command, keyFile, path string) error {
	key, err := readKey(keyFile)
	if err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	s, err := bundle.Verify(file, info.Size(), key)
	if err != nil {
		return fmt.Errorf("%s does NOT verify: %s", path, printable(err.Error()))
	}
	moment := func(t time.Time, open string) string {
		if t.IsZero() {
			return open
		}
		return t.Format(time.RFC3339Nano)
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), `The bundle verifies.

  Store     %s, at a checkpoint of %d events
  Box       %s
  Period    from %s until %s
  Events    %d of the box's %d
  Earlier   %d, whose content those refer to
  Removed   %d, whose content the store says is gone
  Payloads  %d
  Exported  %s by %s
`, s.Origin, s.Checkpoint.Size, printable(s.Box), moment(s.From, "its opening"), moment(s.Until, "the export"),
		s.Events, s.Head, s.Earlier, s.Withheld, s.Payloads, moment(s.Created, ""), printable(s.By))
	return err
}
