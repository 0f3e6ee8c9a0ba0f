package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// output prints a command's results: for people, or with --json for scripts.
// Whatever goes through it is safe to show on a terminal.
type output struct {
	cmd  *cobra.Command
	json bool
}

func outputFlags(cmd *cobra.Command) *output {
	o := &output{cmd: cmd}
	cmd.Flags().BoolVar(&o.json, "json", false, "print each result as one line of JSON")
	return o
}

// result prints one result: the value with --json, and otherwise the cells on a line.
func (o *output) result(value any, cells ...string) error {
	if o.json {
		return writeJSON(o.cmd.OutOrStdout(), value)
	}
	return writeCells(o.cmd.OutOrStdout(), "  ", cells)
}

// A table is a list of results. On a terminal it has headings and aligned columns;
// in a pipe it has neither, and a tab between cells.
type table struct {
	output   *output
	to       io.Writer
	aligned  *tabwriter.Writer
	headings []string // until they are printed
}

// table starts a table. Call flush after its last row.
func (o *output) table(headings ...string) *table {
	t := &table{output: o, to: o.cmd.OutOrStdout()}
	if isTerminal(t.to) && !o.json {
		t.aligned = tabwriter.NewWriter(t.to, 0, 0, 2, ' ', 0)
		t.to, t.headings = t.aligned, headings
	}
	return t
}

// row adds one result: the value with --json, and otherwise the cells.
func (t *table) row(value any, cells ...string) error {
	if t.output.json {
		return writeJSON(t.to, value)
	}
	if t.headings != nil {
		if err := writeCells(t.to, "\t", t.headings); err != nil {
			return err
		}
		t.headings = nil
	}
	return writeCells(t.to, "\t", cells)
}

func (t *table) flush() error {
	if t.aligned == nil {
		return nil
	}
	return t.aligned.Flush()
}

func writeCells(w io.Writer, separator string, cells []string) error {
	shown := make([]string, len(cells))
	for i, cell := range cells {
		shown[i] = printable(cell)
	}
	_, err := fmt.Fprintln(w, strings.Join(shown, separator))
	return err
}

func writeJSON(w io.Writer, value any) error {
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	// encoding/json leaves DEL, the C1 controls and the bidirectional ones as they are.
	_, err := fmt.Fprintln(w, escapeControls(strings.TrimSuffix(line.String(), "\n"), func(r rune) string { return fmt.Sprintf(`\u%04x`, r) }))
	return err
}

// printable returns text as one line in which nothing can steer a terminal.
func printable(text string) string {
	return escapeControls(text, func(r rune) string { return strings.Trim(strconv.QuoteRuneToASCII(r), "'") })
}

// printableLines is printable for text whose line breaks and tabs are to stay.
func printableLines(text string) string {
	return escapeControls(strings.ReplaceAll(text, "\r\n", "\n"), func(r rune) string {
		if r == '\n' || r == '\t' {
			return string(r)
		}
		return printable(string(r))
	})
}

// escapeControls also turns bytes that are not UTF-8 into U+FFFD.
func escapeControls(text string, escape func(rune) string) string {
	var safe strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			safe.WriteString(escape(r))
		} else {
			safe.WriteRune(r)
		}
	}
	return safe.String()
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
