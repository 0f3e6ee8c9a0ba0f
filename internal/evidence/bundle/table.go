package bundle

import (
	"bufio"
	"cmp"
	"io"
	"strconv"
	"strings"
)

var columns = []string{
	"revision", "time", "type", "actor", "role", "client", "in_period", "objects", "content_in", "folders", "flags", "details",
	"from", "to", "group", "conversation", "urgency", "content_removed", "text", "file_names", "payloads", "sha256",
}

func (v view) table(out io.Writer) error {
	w := bufio.NewWriter(out)
	line := func(cells []string) error {
		quoted := make([]string, len(cells))
		for i, text := range cells {
			quoted[i] = cell(v.escape.formulas(v.escape.directions(text)))
		}
		_, err := w.WriteString(strings.Join(quoted, ",") + "\r\n")
		return err
	}
	// The byte-order mark makes a spreadsheet read UTF-8.
	if _, err := w.WriteString("\ufeff" + strings.Join(columns, ",") + "\r\n"); err != nil {
		return err
	}
	if err := v.rows(false, func(r row) error { return line(r.cells()) }); err != nil {
		return err
	}
	return w.Flush()
}

const formulaStarts = "=+-@＝＋－＠"

func isBlank(r rune) bool { return r <= ' ' || strings.ContainsRune("\u00a0\u3000\ufeff", r) }

var cellEscapes = strings.NewReplacer(`"`, `""`, "\x00", "\ufffd")

// cell quotes every value, and puts an apostrophe before what it might run.
func cell(text string) string {
	start := strings.TrimLeftFunc(text, isBlank)
	if strings.IndexAny(start, formulaStarts) == 0 || strings.IndexAny(text, "'\t\r\n") == 0 {
		text = "'" + text
	}
	return `"` + cellEscapes.Replace(text) + `"`
}

func (r row) cells() []string {
	var ids, contents, flags, texts, names, members []string
	folders := r.Folders
	for _, o := range r.Objects {
		ids, folders, flags = append(ids, o.ID), append(folders, o.Folder), append(flags, o.Flags)
		contents = append(contents, strconv.FormatUint(cmp.Or(o.ContentAt, r.Revision), 10))
	}
	for _, p := range r.Parts {
		if p.Text != "" {
			texts = append(texts, p.Text)
		}
		names, members = append(names, p.Name), append(members, cmp.Or(p.Member, p.Link))
	}
	lines := func(values []string) string { return strings.TrimRight(strings.Join(values, "\n"), "\n") }
	return []string{
		strconv.FormatUint(r.Revision, 10), r.Time.Format("2006-01-02T15:04:05.000000Z"), r.Type, r.Actor, r.Role, r.Client,
		strconv.FormatBool(!r.Earlier), lines(ids), lines(contents), lines(folders), lines(flags), lines(r.Details),
		r.Attribute("From"), r.Attribute("To"), r.Attribute("Group-ID"), r.Attribute("Conversation-ID"), r.Urgency(),
		strconv.FormatBool(r.Withheld), lines(texts), lines(names), lines(members), r.Hash,
	}
}
