package nms

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"path"
	"strings"
)

// document has the fields of every answer, in both formats.
type document struct {
	ResourceURL      string  `json:"resourceURL" xml:"resourceURL"`
	ParentFolder     string  `json:"parentFolder" xml:"parentFolder"`
	ParentFolderPath *string `json:"parentFolderPath" xml:"parentFolderPath"`
	Path             *string `json:"path" xml:"path"`
	Name             string  `json:"name" xml:"name"`
	LastModSeq       uint64  `json:"lastModSeq" xml:"lastModSeq"`
	CorrelationID    string  `json:"correlationId" xml:"correlationId"`
	Attributes       struct {
		List []attribute `json:"attribute" xml:"attribute"`
	} `json:"attributes" xml:"attributes"`
	Flags      *document `json:"flags" xml:"flags"`
	Flag       []string  `json:"flag" xml:"flag"`
	PayloadURL string    `json:"payloadURL" xml:"payloadURL"`
	Parts      []struct {
		ContentType string `json:"contentType" xml:"contentType"`
		ContentID   string `json:"contentId" xml:"contentId"`
		Size        int    `json:"size" xml:"size"`
		Href        string `json:"href" xml:"href"`
		FileIcon    string `json:"fileIcon" xml:"fileIcon"`
	} `json:"payloadPart" xml:"payloadPart"`

	SubFolders       *document  `json:"subFolders" xml:"subFolders"`
	Objects          *document  `json:"objects" xml:"objects"`
	Object           []document `json:"object" xml:"object"`
	Folder           []document `json:"folder" xml:"folder"`
	ObjectReferences []document `json:"objectReference" xml:"objectReference"`
	FolderReferences []document `json:"folderReference" xml:"folderReference"`
	Cursor           string     `json:"cursor" xml:"cursor"`
	CreationCursor   string     `json:"creationCursor" xml:"creationCursor"`

	Responses []struct {
		Code    int      `json:"code" xml:"code"`
		Success document `json:"success" xml:"success"`
		Failure document `json:"failure" xml:"failure"`
	} `json:"response" xml:"response"`
	Service exception `json:"serviceException" xml:"serviceException"`
	Policy  exception `json:"policyException" xml:"policyException"`
}

type exception struct {
	Code      string   `json:"messageId" xml:"messageId"`
	Variables []string `json:"variables" xml:"variables"`
}

type attribute struct {
	Name   string   `json:"name" xml:"name"`
	Values []string `json:"value" xml:"value"`
}

func (d document) id() string { return path.Base(d.ResourceURL) }

func (d document) path() string {
	if d.Path == nil {
		return "(absent)"
	}
	return *d.Path
}

func (d document) attribute(name string) string {
	for _, a := range d.Attributes.List {
		if a.Name == name {
			return strings.Join(a.Values, "|")
		}
	}
	return ""
}

// ids lists the items of whichever kind of list d is.
func (d document) ids() []string {
	var ids []string
	for _, list := range [][]document{d.Object, d.Folder, d.FolderReferences, d.ObjectReferences} {
		ids = append(ids, each(list, document.id)...)
	}
	return ids
}

func (d document) codes() []int {
	var codes []int
	for _, r := range d.Responses {
		codes = append(codes, r.Code)
	}
	return codes
}

func each[T, U any](items []T, f func(T) U) []U {
	var results []U
	for _, item := range items {
		results = append(results, f(item))
	}
	return results
}

// jsonf puts the JSON form of a value in place of each %s.
func jsonf(template string, values ...any) string {
	var text strings.Builder
	for i, piece := range strings.Split(template, "%s") {
		if i > 0 {
			encoded, err := json.Marshal(values[i-1])
			if err != nil {
				panic(err)
			}
			text.Write(encoded)
		}
		text.WriteString(piece)
	}
	return text.String()
}

// toXML maps a JSON request to its XML form, so that one test serves both formats.
func toXML(text string) string {
	in := json.NewDecoder(strings.NewReader(text))
	in.UseNumber()
	next := func() json.Token {
		token, err := in.Token()
		if err != nil {
			panic(fmt.Sprintf("the test's JSON %s: %v", text, err))
		}
		return token
	}
	var out strings.Builder
	var element func(name, namespace string)
	element = func(name, namespace string) {
		token := next()
		switch token {
		case json.Delim('['):
			for in.More() {
				element(name, "")
			}
			next()
			return
		case json.Delim('{'):
			out.WriteString("<" + name + namespace + ">")
			for in.More() {
				element(next().(string), "")
			}
			next()
		case nil:
			out.WriteString("<" + name + namespace + ">")
		default:
			out.WriteString("<" + name + namespace + ">")
			_ = xml.EscapeText(&out, fmt.Append(nil, token))
		}
		out.WriteString("</" + name + ">")
	}
	next()
	element("nms:"+next().(string), ` xmlns:nms="urn:oma:xml:rest:netapi:nms:1"`)
	return out.String()
}

// A part is one part of a multipart body.
type part struct{ headers, body string }

func typed(contentType, body string) part { return part{"Content-Type: " + contentType, body} }

func (p part) with(header string) part {
	return part{strings.TrimPrefix(p.headers+"\r\n"+header, "\r\n"), p.body}
}

func (p part) as(field string) part {
	return p.with(`Content-Disposition: form-data; name="` + field + `"`)
}

func multipart(boundary string, parts ...part) string {
	var body strings.Builder
	for _, p := range parts {
		body.WriteString("--" + boundary + "\r\n" + p.headers + "\r\n\r\n" + p.body + "\r\n")
	}
	return body.String() + "--" + boundary + "--"
}

func mixed(parts ...part) part {
	return typed("multipart/mixed; boundary=inner", multipart("inner", parts...))
}

const formType = "multipart/form-data; boundary=outer"

// A criterion is a search criterion, or with an order a sort criterion.
type criterion struct {
	Type  string `json:"type"`
	Name  string `json:"name,omitempty"`
	Value string `json:"value,omitempty"`
	Order string `json:"order,omitempty"`
}

func by(kind, name, value string) criterion { return criterion{Type: kind, Name: name, Value: value} }

type criteria struct {
	List     []criterion `json:"criterion"`
	Operator string      `json:"operator,omitempty"`
}

type reference struct {
	URL  string `json:"resourceURL"`
	Name string `json:"name,omitempty"`
}

type selection struct {
	Cursor       string     `json:"fromCursor,omitempty"`
	MaxEntries   int        `json:"maxEntries,omitempty"`
	Criteria     *criteria  `json:"searchCriteria,omitempty"`
	Scope        *reference `json:"searchScope,omitempty"`
	NonRecursive bool       `json:"nonRecursiveScope,omitempty"`
	Sort         *criteria  `json:"sortCriteria,omitempty"`
}

func where(list ...criterion) selection { return selection{Criteria: &criteria{List: list}} }
