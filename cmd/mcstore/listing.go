package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"path"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"mcstore.example/mcstore/cmd/mcstore/internal/mirror"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/codec/charset"
	"mcstore.example/mcstore/internal/codec/mimeparts"
)

const (
	screenful    = 50 // objects listed on a terminal without --limit
	largestPage  = 500
	summaryRunes = 60
)

// objectJSON is the NMS object with its id beside its other members.
func objectJSON(object nms.Object) any {
	return struct {
		ID string `json:"id"`
		nms.Object
	}{client.ID(object.ResourceURL), object}
}

func folderJSON(folder nms.Folder) any {
	return struct {
		ID string `json:"id"`
		nms.Folder
	}{client.ID(folder.ResourceURL), folder}
}

func objectLimitFlag(flags *pflag.FlagSet) *int {
	var limit int
	optionalLimitFlag(flags, &limit, "limit", countUnit, fmt.Sprintf("most objects to list (default %d on a terminal, and otherwise all)", screenful))
	return &limit
}

func (b boxUser) listObjects(ctx context.Context, selection nms.SelectionCriteria, limit int) error {
	forPerson := isTerminal(b.cmd.OutOrStdout()) && !b.json
	if limit == 0 && forPerson {
		limit = screenful
	}
	if limit > 0 {
		selection.MaxEntries = uint32(min(limit, largestPage) + 1)
	}
	selection.SortCriteria = &nms.SortCriteria{Criteria: []nms.SortCriterion{{Type: nms.SortByDate, Order: nms.Descending}}}
	t, listed, note := b.table("ID", "DATE", "FOLDER", "FROM", "FLAGS", "CONTENT"), 0, "No objects."
	for object, err := range b.Search(ctx, selection) {
		if err != nil {
			return errors.Join(err, t.flush())
		}
		if note = ""; limit > 0 && listed == limit {
			note = "There are more; raise --limit to see them."
			break
		}
		listed++
		var summary string
		if !b.json {
			summary = b.summary(ctx, object)
		}
		id := client.ID(object.ResourceURL)
		if err := t.row(objectJSON(object), id, dateOf(object), path.Dir(object.Path), object.Attributes.Get("From"), strings.Join(object.Flags.Flags, " "), summary); err != nil {
			return err
		}
	}
	if err := t.flush(); err != nil {
		return err
	}
	if forPerson && note != "" {
		b.cmd.PrintErrln(note)
	}
	return nil
}

// dateOf is the sender's date, or else the time of storage, which mcstore's ids hold.
func dateOf(object nms.Object) string {
	at, err := oma.ParseTime(object.Attributes.Get("Date"))
	if err != nil {
		id, err := domain.ParseObjectID(client.ID(object.ResourceURL))
		if err != nil {
			return ""
		}
		at = id.Time()
	}
	return at.Local().Format(time.DateTime)
}

// summary is a few words on what an object holds.
func (b boxUser) summary(ctx context.Context, object nms.Object) string {
	text := headline(object.Attributes)
	if parts := mirror.StoredParts(object); text == "" && len(parts) > 0 {
		start, err := b.peek(ctx, parts[0], summaryRunes*4)
		if text = cmp.Or(start.text, start.fileName, start.contentType); err != nil {
			text = "(the payload cannot be read)"
		}
	}
	return shortened(text)
}

func headline(attributes nms.AttributeList) string {
	return cmp.Or(attributes.Get("Subject"), attributes.Get("TextContent"), attributes.Get("File-Name"))
}

func shortened(text string) string {
	text = strings.Join(strings.Fields(text), " ")
	if runes := []rune(text); len(runes) > summaryRunes {
		return string(runes[:summaryRunes-1]) + "…"
	}
	return text
}

// A glimpse is what the start of a part shows.
type glimpse struct {
	contentType, fileName string
	size                  int64  // -1 if unknown
	text                  string // if it is text
}

func (b boxUser) peek(ctx context.Context, part nms.PayloadPartInfo, most int64) (glimpse, error) {
	g := glimpse{contentType: part.ContentType, fileName: mimeparts.Parse(part.ContentDisposition).FileName(), size: -1}
	if part.Size != nil {
		g.size = int64(*part.Size)
	}
	if part.ContentType != "" && !isText(part.ContentType) {
		return g, nil
	}
	content, err := b.Download(ctx, part.Href)
	if err != nil {
		return g, err
	}
	defer content.Close()
	g.contentType, g.fileName, g.size = content.Type, cmp.Or(g.fileName, content.FileName), content.Size
	if !isText(content.Type) {
		return g, nil
	}
	start, err := io.ReadAll(io.LimitReader(content, most))
	_, parameters, _ := mime.ParseMediaType(content.Type)
	g.text = charset.DecodeLossy(start, parameters["charset"])
	return g, err
}

func isText(contentType string) bool { return strings.HasPrefix(strings.ToLower(contentType), "text/") }
