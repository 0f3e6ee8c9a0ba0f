package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"mcstore.example/mcstore/cmd/mcstore/internal/mirror"
	"mcstore.example/mcstore/httpapi/nms"
)

const shownTextBytes = 64 << 10

func newShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show OBJECT",
		Short: "Show an object, or save its payload",
		Long: `Show the attributes, flags, parts and text of the object with this id, path or URL.
Showing an object does not mark it as seen.`,
		Example: `  mcstore show /Inbox/o65e0d3a1c2b40
  mcstore show o65e0d3a1c2b40 --save ./evidence
  mcstore show o65e0d3a1c2b40 --raw | sha256sum`,
		Args: cobra.ExactArgs(1),
	}
	dir := cmd.Flags().String("save", "", "write each part as a file in this `DIR`, replacing none, and print their paths")
	raw := cmd.Flags().Bool("raw", false, "write the whole payload, byte for byte, to standard output, which must not be a terminal")
	cmd.MarkFlagsMutuallyExclusive("save", "raw")
	boxCommand(cmd, func(ctx context.Context, box boxUser, args []string) error {
		object, err := box.Object(ctx, objectNamed(args[0]))
		switch {
		case err != nil:
			return err
		case (*raw || *dir != "") && len(mirror.StoredParts(object)) == 0:
			return errors.New("the store holds no payload of this object")
		case *raw:
			return box.writePayload(ctx, object)
		case *dir != "":
			return box.savePayload(ctx, object, *dir)
		case box.json:
			return box.result(objectJSON(object))
		}
		return box.describe(ctx, object)
	})
	return cmd
}

func (b boxUser) describe(ctx context.Context, object nms.Object) error {
	var page strings.Builder
	field := func(name, value string) { fmt.Fprintf(&page, "%-22s %s\n", printable(name)+":", printable(value)) }
	field("Path", object.Path)
	field("Flags", cmp.Or(strings.Join(object.Flags.Flags, " "), "none"))
	for _, attribute := range object.Attributes.Attributes {
		field(attribute.Name, strings.Join(attribute.Values, ", "))
	}
	stored := mirror.StoredParts(object)
	for _, part := range object.PayloadParts {
		if !slices.ContainsFunc(stored, func(s nms.PayloadPartInfo) bool { return s.Href == part.Href }) {
			field("Link", part.Href)
		}
	}
	for _, part := range stored {
		start, err := b.peek(ctx, part, shownTextBytes)
		if err != nil {
			return err
		}
		heading := strings.TrimSpace(start.fileName + " " + start.contentType)
		if start.size >= 0 {
			heading += ", " + humanize.IBytes(uint64(start.size))
		}
		fmt.Fprintf(&page, "\n--- %s\n", printable(heading))
		if start.text != "" {
			fmt.Fprintln(&page, strings.TrimRight(printableLines(start.text), "\n"))
			if start.size > shownTextBytes {
				fmt.Fprintln(&page, "--- cut short; --save gets it all")
			}
		}
	}
	_, err := io.WriteString(b.cmd.OutOrStdout(), page.String())
	return err
}

func (b boxUser) writePayload(ctx context.Context, object nms.Object) error {
	if isTerminal(b.cmd.OutOrStdout()) {
		return errors.New("--raw could upset a terminal: redirect it to a file, or use --save")
	}
	if object.PayloadURL == "" {
		return errors.New("the object has separate files and no one payload: use --save")
	}
	content, err := b.Download(ctx, object.PayloadURL)
	if err != nil {
		return err
	}
	defer content.Close()
	received := b.progress("Downloading", content.Size)
	defer received.finish()
	_, err = io.Copy(b.cmd.OutOrStdout(), io.TeeReader(content, received))
	return err
}

func (b boxUser) savePayload(ctx context.Context, object nms.Object, dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	names, err := b.payloads().Save(ctx, object, root, ".")
	for _, name := range names {
		saved := struct {
			File string `json:"file"`
		}{filepath.Join(dir, name)}
		err = errors.Join(err, b.result(saved, saved.File))
	}
	return err
}

func (b boxUser) payloads() mirror.Payloads {
	return mirror.Payloads{Store: b.Client, Watch: func(name string, size int64) (io.Writer, func()) {
		received := b.progress(name, size)
		return received, received.finish
	}}
}
