package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
)

type depositFlags struct {
	text, folder, contentType string
	attributes, flags         []string
	options                   client.DepositOptions
}

func newDepositCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "deposit [FILE...]",
		Short: "Store a message, files, or both",
		Long: `Store one object whose payload is the --text and the files; the file - is standard input.
It prints the object's path, once the object is durable.`,
		Example: `  mcstore deposit --text 'Gate 4 is closed' --attribute To=sip:control@fire.example
  mcstore deposit --folder /Incidents/4711 gate.png plan.pdf
  mcstore deposit --as server-1 --role server --box sip:engine-4@fire.example --text 'Return to base'`,
		Args: func(_ *cobra.Command, names []string) error {
			if i := slices.Index(names, "-"); i >= 0 && slices.Contains(names[i+1:], "-") {
				return errors.New("standard input can be read only once")
			}
			return nil
		},
	}
	var d depositFlags
	flags := cmd.Flags()
	flags.StringVar(&d.text, "text", "", "`TEXT` of the message")
	flags.StringVar(&d.folder, "folder", "", "`PATH` of the folder, which is created if it is missing (default the store's choice, /Inbox)")
	flags.StringArrayVar(&d.attributes, "attribute", nil, "give the object this `NAME=VALUE` (repeatable)")
	flags.StringArrayVar(&d.flags, "flag", nil, "give the object this `FLAG`, such as seen (repeatable)")
	flags.StringVar(&d.contentType, "content-type", "", "media `TYPE` of the files (default by their extensions)")
	flags.StringVar(&d.options.IdempotencyKey, "idempotency-key", "", "`KEY` that makes running the command again store nothing new")
	boxCommand(cmd, d.run)
	return cmd
}

func (d *depositFlags) run(ctx context.Context, box boxUser, names []string) error {
	object, err := d.object()
	if err != nil {
		return err
	}
	if d.text == "" && len(names) == 0 && len(d.attributes) == 0 {
		return errors.New("there is nothing to store: give --text, a FILE, or - for standard input")
	}
	upload := client.Upload{Object: object}
	if d.text != "" {
		upload.Parts = []client.Part{{ContentType: "text/plain; charset=utf-8", Body: strings.NewReader(d.text)}}
	}
	sent := box.progress("Uploading", 0)
	defer sent.finish()
	for _, name := range names {
		part, file := client.Part{ContentType: d.contentType}, os.Stdin
		if name != "-" {
			if file, err = os.Open(name); err != nil {
				return err
			}
			defer file.Close()
			if part.FileName = filepath.Base(name); part.ContentType == "" {
				part.ContentType = typeOfFile(name)
			}
		}
		switch info, err := file.Stat(); {
		case err != nil:
			return err
		case info.IsDir():
			return fmt.Errorf("%s is a directory: name the files in it", name)
		case !info.Mode().IsRegular():
			sent.total = -1
		case sent.total >= 0:
			sent.total += info.Size()
		}
		part.Body = &countedFile{file: file, progress: sent}
		upload.Parts = append(upload.Parts, part)
	}
	ref, err := box.Deposit(ctx, upload, &d.options)
	if sent.finish(); err != nil {
		return err
	}
	return box.printOutcome(ref)
}

func (d *depositFlags) object() (nms.Object, error) {
	object := nms.Object{Flags: nms.FlagList{Flags: flagNames(d.flags)}}
	if d.folder != "" {
		object.ParentFolderPath = new(folderPath(d.folder))
	}
	var list []nms.Attribute
	for _, pair := range d.attributes {
		name, value, err := parseAttribute(pair)
		if err != nil {
			return object, err
		}
		if i := slices.IndexFunc(list, func(a nms.Attribute) bool { return strings.EqualFold(a.Name, name) }); i >= 0 {
			list[i].Values = append(list[i].Values, value)
		} else {
			list = append(list, nms.Attribute{Name: name, Values: []string{value}})
		}
	}
	object.Attributes.Attributes = list
	return object, nil
}

// typeOfFile claims no charset, since the extension says nothing of it.
func typeOfFile(name string) string {
	mediaType, _, _ := strings.Cut(mime.TypeByExtension(filepath.Ext(name)), ";")
	if strings.HasPrefix(mediaType, "multipart/") {
		return "" // without its boundary it could not be read
	}
	return mediaType
}

// A countedFile reports what is read from it, and takes that back when it is rewound.
type countedFile struct {
	file     *os.File
	progress *progress
	read     int64
}

func (f *countedFile) Read(p []byte) (int, error) {
	n, err := io.TeeReader(f.file, f.progress).Read(p)
	f.read += int64(n)
	return n, err
}

func (f *countedFile) Seek(offset int64, whence int) (int64, error) {
	f.progress.takeBack(f.read)
	f.read = 0
	return f.file.Seek(offset, whence)
}
