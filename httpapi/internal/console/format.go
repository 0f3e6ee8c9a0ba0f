package console

import (
	"fmt"
	"html/template"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/projections/audit"
)

const timeLayout = "2 Jan 2006, 15:04:05 MST"

var formats = template.FuncMap{
	"text":       isolated,
	"plain":      visible,
	"when":       when,
	"size":       func(bytes int64) string { return humanize.IBytes(uint64(bytes)) },
	"count":      count,
	"words":      words,
	"short":      shortName,
	"eventTitle": eventTitle,
	"operation":  operationTitle,
}

// misleading reports whether a character would hide itself, or reorder the text around it.
// The marks that ordinary right-to-left text needs do neither.
func misleading(r rune) bool {
	return (unicode.IsControl(r) && r != '\n' && r != '\r' && r != '\t') ||
		(r >= '\u202a' && r <= '\u202e') || (r >= '\u2066' && r <= '\u2069')
}

// visible spells out the misleading characters of a text.
func visible(text string) string {
	var out strings.Builder
	for _, r := range text {
		if misleading(r) {
			fmt.Fprintf(&out, "[%U]", r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// isolated is how every text that someone else chose gets into a page: escaped, and with a direction of its own.
func isolated(text string) template.HTML {
	return template.HTML("<bdi>" + template.HTMLEscapeString(visible(text)) + "</bdi>")
}

func when(t time.Time) template.HTML {
	t = t.UTC()
	return template.HTML(`<time datetime="` + t.Format(time.RFC3339Nano) + `">` + t.Format(timeLayout) + "</time>")
}

// count writes a number with its noun, which must take a plain -s.
func count(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(n) + " " + noun
}

func capitalised(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + text[size:]
}

var wordStart = regexp.MustCompile(`\B[A-Z]`)

// words turns a name such as HoldPlaced or getTimeline into "Hold placed" or "Get timeline".
func words(name string) string {
	return capitalised(strings.ToLower(wordStart.ReplaceAllString(name, " $0")))
}

// shortName is the user part of a SIP URI, for places where the whole is near at hand.
func shortName(id string) string {
	if name, _, found := strings.Cut(strings.TrimPrefix(id, "sip:"), "@"); found && name != "" {
		return name
	}
	return id
}

// fieldTime reads a datetime-local field, which the console labels as UTC, or any time with a zone. Empty is the zero time.
func fieldTime(name, text string) (time.Time, error) {
	if text = strings.TrimSpace(text); text == "" {
		return time.Time{}, nil
	}
	for _, layout := range []string{"2006-01-02T15:04", "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, text); err == nil && t.Year() > 1 {
			return t, nil
		}
	}
	t, err := domain.ParseTime(name, text)
	if err == nil && t.UTC().Year() <= 1 { // it would pass for no time at all
		err = domain.ErrInvalid.About(name).Because("too long ago")
	}
	return t, err
}

func (v *visit) period() (p audit.Period, err error) {
	if p.From, err = fieldTime("from", v.query.Get("from")); err != nil {
		return p, err
	}
	if p.Until, err = fieldTime("until", v.query.Get("until")); err == nil && !p.Until.IsZero() && !p.Until.After(p.From) {
		err = domain.ErrInvalid.About("until").Because("the period has to end after it begins")
	}
	return p, err
}

func (v *visit) param(name string) string { return strings.TrimSpace(v.query.Get(name)) }
