package extract

import (
	"io"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"
)

const (
	maxTagAttributes = 256
	htmlSpace        = " \t\r\n\f"
)

// htmlTokens is a tokenizer that never sees the attributes of a tag that has too many. It would keep them all,
// and clear its table of them again at every later tag.
type htmlTokens struct {
	*html.Tokenizer
	rest    string // after the last token
	rawText bool   // the next token is the content of an element such as script, in which < begins no tag
}

func newHTMLTokens(text string) *htmlTokens {
	return &htmlTokens{Tokenizer: html.NewTokenizer(strings.NewReader(text)), rest: text}
}

// next returns a token, and its element if it is a tag.
func (t *htmlTokens) next() (token html.TokenType, tag atom.Atom) {
	var bare string
	if !t.rawText {
		if name, after, attributes := cutStartTag(t.rest); attributes > maxTagAttributes {
			bare, t.rest = name, after
			t.Tokenizer = html.NewTokenizer(io.MultiReader(strings.NewReader(bare), strings.NewReader(after)))
		}
	}
	token = t.Next()
	t.rest = t.rest[len(t.Raw())-len(bare):]
	if token == html.StartTagToken || token == html.EndTagToken || token == html.SelfClosingTagToken {
		name, _ := t.TagName()
		tag = atom.Lookup(name)
	}
	if t.rawText = token == html.StartTagToken && holdsRawText(tag); !t.rawText {
		t.NextIsNotRawText()
	}
	return token, tag
}

// holdsRawText leaves out noscript, whose content a reader without scripts sees as markup.
func holdsRawText(tag atom.Atom) bool {
	return hidesContent(tag) || tag == atom.Title || tag == atom.Textarea || tag == atom.Xmp || tag == atom.Plaintext
}

// cutStartTag measures the start tag, if any, that text begins with (HTML §13.2.5.32 and on).
// It returns the tag without attributes, and what follows it.
func cutStartTag(text string) (bare, after string, attributes int) {
	if len(text) < 2 || text[0] != '<' || text[1]|0x20 < 'a' || text[1]|0x20 > 'z' {
		return "", text, 0
	}
	after = skipTo(text, htmlSpace+"/>")
	name := text[:len(text)-len(after)]
	for ; ; attributes++ {
		before := after
		switch after = strings.TrimLeft(after, htmlSpace+"/"); {
		case after == "":
			return "", "", attributes
		case after[0] == '>' && attributes <= maxTagAttributes:
			return "", text, attributes
		case after[0] == '>' && strings.HasSuffix(before[:len(before)-len(after)], "/"):
			return name + "/>", after[1:], attributes
		case after[0] == '>':
			return name + ">", after[1:], attributes
		}
		after = strings.TrimLeft(skipTo(after[1:], htmlSpace+"/>="), htmlSpace)
		if value, hasValue := strings.CutPrefix(after, "="); hasValue {
			after = skipValue(strings.TrimLeft(value, htmlSpace))
		}
	}
}

func skipValue(text string) string {
	if text != "" && (text[0] == '"' || text[0] == '\'') {
		_, after, _ := strings.Cut(text[1:], text[:1])
		return after
	}
	return skipTo(text, htmlSpace+">")
}

func skipTo(text, anyOf string) string {
	if i := strings.IndexAny(text, anyOf); i >= 0 {
		return text[i:]
	}
	return ""
}
