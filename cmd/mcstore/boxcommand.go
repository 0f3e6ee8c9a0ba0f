package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/auth/tokens"
)

const boxGroup = "box"

func addBoxCommands(root *cobra.Command) {
	root.AddGroup(&cobra.Group{ID: boxGroup, Title: "Use a box:"})
	root.AddCommand(newDepositCommand(), newListCommand(), newShowCommand(), newSearchCommand(),
		newFlagCommand(), newMoveCommand(), newDeleteCommand(), newWatchCommand(), newSyncCommand())
}

const whoYouAre = `

Say who you are with --token or --token-file, or on a local "mcstore dev" with --as.
To say it once for every command: export MCSTORE_AS=sip:engine-4@fire.example`

// A boxUser is what a command that uses a box works with.
type boxUser struct {
	*client.Client
	*output
}

// boxCommand completes such a command. Call it after adding the command's own flags, which the help lists first.
func boxCommand(cmd *cobra.Command, run func(ctx context.Context, box boxUser, args []string) error) *connection {
	cmd.GroupID, cmd.Long = boxGroup, cmd.Long+whoYouAre
	out := outputFlags(cmd)
	conn := boxFlags(cmd.Flags())
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		store, err := conn.open()
		if err != nil {
			return err
		}
		return conn.explain(run(cmd.Context(), boxUser{store, out}, args))
	}
	return conn
}

// explain adds to an error what to try next.
func (c *connection) explain(err error) error {
	_, answered := errors.AsType[*client.Error](err)
	switch {
	case errors.Is(err, client.ErrUnauthorized) && c.as != "":
		return fmt.Errorf("%w; --data must be the directory of the `mcstore dev` at %s", err, c.config.URL)
	case errors.Is(err, client.ErrForbidden) && c.config.Box == "" && c.role != string(tokens.User):
		return fmt.Errorf("%w; only a user has a box of their own, so give --box", err)
	case errors.Is(err, client.ErrUnavailable) && !answered:
		return fmt.Errorf("%w; is the store running at --url %s?", err, c.config.URL)
	}
	return err
}

func (b boxUser) root(ctx context.Context) (nms.Reference, error) {
	root, err := b.FolderAt(ctx, "/")
	if errors.Is(err, client.ErrNotFound) {
		err = fmt.Errorf("there is no such box until its first deposit, or --url or --store-name is wrong: %w", err)
	}
	return root, err
}

// folderNamed reads an argument that is the path, the id or the URL of a folder.
func (b boxUser) folderNamed(ctx context.Context, name string) (string, error) {
	var err error
	if !strings.HasPrefix(name, "/") {
		var folder nms.Folder
		if folder, err = b.Folder(ctx, name); err == nil {
			return folder.ResourceURL, nil
		}
	}
	if err == nil || errors.Is(err, client.ErrNotFound) && !strings.Contains(name, "://") {
		var ref nms.Reference
		if ref, err = b.FolderAt(ctx, folderPath(name)); err == nil {
			return ref.ResourceURL, nil
		}
	}
	if errors.Is(err, client.ErrNotFound) {
		return "", missingError{fmt.Sprintf("there is no folder %q; `mcstore list` shows them all", name)}
	}
	return "", err
}

type missingError struct{ text string }

func (e missingError) Error() string { return e.text }
func (missingError) Unwrap() error   { return client.ErrNotFound }

// folderPath supplies the slash at the start, and drops one at the end.
func folderPath(name string) string { return "/" + strings.Trim(name, "/") }

// objectNamed turns an argument into what the client takes for an object. Its path ends in its id.
func objectNamed(name string) string {
	if strings.Contains(name, "://") {
		return name
	}
	return name[strings.LastIndexByte(name, '/')+1:]
}

// itemsNamed sorts arguments into folders and objects, and returns their names in that order.
func (b boxUser) itemsNamed(ctx context.Context, args []string) (items nms.ReferenceList, names []string, err error) {
	var objectNames []string
	for _, name := range args {
		if id := objectNamed(name); id != "" && !strings.Contains(id, "/folders/") {
			if _, err := b.Flags(ctx, id); err == nil {
				items.Objects.References, objectNames = append(items.Objects.References, nms.Reference{ResourceURL: id}), append(objectNames, name)
				continue
			} else if !errors.Is(err, client.ErrNotFound) {
				return items, nil, err
			}
		}
		folder, err := b.folderNamed(ctx, name)
		if errors.Is(err, client.ErrNotFound) {
			return items, nil, fmt.Errorf("there is no object or folder %q, so nothing was changed", name)
		} else if err != nil {
			return items, nil, err
		}
		items.Folders.References, names = append(items.Folders.References, nms.Reference{ResourceURL: folder}), append(names, name)
	}
	return items, append(names, objectNames...), nil
}

// outcome is what a command did to one item, as --json prints it.
type outcome struct {
	ID          string `json:"id"`
	Path        string `json:"path,omitempty"`
	ResourceURL string `json:"resourceURL"`
}

func (b boxUser) printOutcome(ref nms.Reference) error {
	done := outcome{ID: client.ID(ref.ResourceURL), ResourceURL: ref.ResourceURL}
	if ref.Path == nil {
		return b.result(done, done.ID)
	}
	done.Path = *ref.Path
	return b.result(done, done.Path)
}

// printResults prints the items that succeeded, and returns the refusals of the others.
func (b boxUser) printResults(results []client.Result, names []string) error {
	if len(results) != len(names) {
		return fmt.Errorf("the store answered for %d of %d items", len(results), len(names))
	}
	var errs []error
	for i, result := range results {
		if result.Err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", names[i], result.Err))
		} else if err := b.printOutcome(result.Reference); err != nil {
			return err
		}
	}
	return errors.Join(errs...)
}

// flagNames lets the standard flags be typed without the backslash, which a shell would eat.
func flagNames(typed []string) []string {
	names := make([]string, len(typed))
	for i, name := range typed {
		names[i] = name
		for _, standard := range []string{"Seen", "Answered", "Flagged", "Deleted", "Draft", "Recent"} {
			if strings.EqualFold(name, standard) {
				names[i] = `\` + standard
			}
		}
	}
	return names
}
