package extract

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
	htmlcharset "golang.org/x/net/html/charset"

	"mcstore.example/mcstore/internal/codec/charset"
)

// visibleText returns what a reader of an HTML document sees, with single spaces between words.
// It builds no tree, so its cost is linear however the tags nest.
func visibleText(data []byte, label string) string {
	if label == "" && !utf8.Valid(data) {
		_, label, _ = htmlcharset.DetermineEncoding(data, "") // a meta element may tell
	}
	var text spacedText
	tokens := newHTMLTokens(charset.DecodeLossy(data, label))
	for hidden := false; text.Len() <= MaxTextBytes; {
		switch token, tag := tokens.next(); token {
		case html.ErrorToken:
			return text.String()
		case html.TextToken:
			if !hidden {
				text.add(tokens.Text())
			}
		case html.StartTagToken, html.EndTagToken, html.SelfClosingTagToken:
			hidden = token == html.StartTagToken && hidesContent(tag)
			text.spaceDue = text.spaceDue || !withinWords(tag)
		}
	}
	return text.String()
}

// hidesContent lists elements whose content the tokenizer gives as one piece of text.
func hidesContent(tag atom.Atom) bool {
	switch tag {
	case atom.Script, atom.Style, atom.Iframe, atom.Noembed, atom.Noframes:
		return true
	}
	return false
}

// withinWords lists elements that can start or end in the middle of a word.
func withinWords(tag atom.Atom) bool {
	switch tag {
	case atom.A, atom.Abbr, atom.B, atom.Bdi, atom.Bdo, atom.Big, atom.Cite, atom.Code, atom.Del, atom.Dfn,
		atom.Em, atom.Font, atom.I, atom.Ins, atom.Kbd, atom.Mark, atom.S, atom.Samp, atom.Small, atom.Span,
		atom.Strike, atom.Strong, atom.Sub, atom.Sup, atom.Time, atom.Tt, atom.U, atom.Var, atom.Wbr:
		return true
	}
	return false
}

// spacedText collapses white space.
type spacedText struct {
	strings.Builder
	spaceDue bool
}

func (s *spacedText) add(text []byte) {
	const softHyphen = '\u00ad'
	for _, r := range string(text) {
		switch {
		case unicode.IsSpace(r):
			s.spaceDue = true
		case r != softHyphen:
			if s.spaceDue && s.Len() > 0 {
				s.WriteByte(' ')
			}
			s.spaceDue = false
			s.WriteRune(r)
		}
	}
}
