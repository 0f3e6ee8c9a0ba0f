package rest

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"github.com/danielgtaylor/huma/v2"
)

const (
	maxQueryParameters = 1000
	// ignoredHeader lists the parameters that a tolerant operation did not use.
	ignoredHeader = "Ignored-Parameters"
)

// selectingNames would narrow or change a request, so even a tolerant operation refuses those that it does not have.
// They are spelt as [letters] gives them.
var selectingNames = strings.Fields(`dryrun
	maxentries fromcursor listfilter attrfilter path retrievefile onnameclash
	selectioncriteria searchcriteria searchscope nonrecursivescope sortcriteria inlineimdn parentfolder parentfolderpath
	restarttoken duration filter idempotencykey
	limit offset cursor order sort recursive box folder folderid object objectid flag flags
	from to since until before after at mindate maxdate q text search sender recipient group conversation`)

// readQuery fills in c.query, under the declared names and spellings. No parameter is dropped in silence: it is used,
// refused or, by an operation that tolerates a client's own additions, named in a header of the answer.
func (c *Call) readQuery() (refusal error) {
	raw := c.Request.URL.RawQuery
	if raw == "" {
		return nil
	}
	if strings.Count(raw, "&") >= maxQueryParameters {
		return Invalid("query", fmt.Sprintf("has more than %d parameters", maxQueryParameters))
	}
	c.query = url.Values{}
	for pair := range strings.SplitSeq(raw, "&") {
		if pair != "" {
			refusal = cmp.Or(refusal, c.readPair(pair)) // read on, for resFormat and the access log
		}
	}
	maps.DeleteFunc(c.query, func(_ string, values []string) bool { return values[0] == "" })
	return refusal
}

func (c *Call) readPair(pair string) error {
	name, value, err := unescapePair(pair)
	if err != nil {
		return Invalid(name, "has a % that is not followed by two hexadecimal digits; write it as %25")
	}
	// A semicolon belongs to the value, as in a SIP URI, unless it was plainly meant to start another parameter.
	for _, piece := range strings.Split(pair, ";")[1:] {
		if next, _, _ := unescapePair(piece); c.op.wouldHeed(next) {
			return Invalid(name, "is followed by ;"+next+": separate parameters with &, and write a semicolon as %3B")
		}
	}
	param := c.op.queryParameter(name)
	if param == nil && letters(name) == "dryrun" && strings.EqualFold(value, "false") {
		return nil // it asks for what the operation does
	} else if param == nil {
		return c.ignore(name)
	}
	if param.Schema.Type == huma.TypeBoolean && c.op.Method == http.MethodGet && !strings.Contains(pair, "=") {
		value = "true"
	}
	value = declaredSpelling(param.Schema, value)
	switch earlier := c.query[param.Name]; {
	case strings.TrimSpace(value) == "" && !param.AllowEmptyValue:
		return Invalid(param.Name, "is empty: give it a value, or leave it out")
	case slices.Contains(earlier, value):
	case len(earlier) > 0 && (value == "" || earlier[0] == ""):
		return Invalid(param.Name, "is given both with a value and without one")
	case len(earlier) > 0 && param.Schema.Type != huma.TypeArray:
		return Invalid(param.Name, "is given twice with different values, and takes only one")
	default:
		c.query.Add(param.Name, value)
	}
	return nil
}

// unescapePair gives the name as it was sent if it cannot be decoded.
func unescapePair(pair string) (name, value string, err error) {
	escapedName, escapedValue, _ := strings.Cut(pair, "=")
	if name, err = url.QueryUnescape(escapedName); err != nil {
		return escapedName, "", err
	}
	value, err = url.QueryUnescape(escapedValue)
	return name, value, err
}

// ignore passes over a parameter that the operation does not have, or refuses it.
func (c *Call) ignore(name string) error {
	// Shipped OMA clients add parameters of their own, as do the probes of a health check.
	if tolerant := c.op.Style == OMA || c.op.Access == ByAnyone; !tolerant || c.op.wouldHeed(name) {
		return c.op.noSuchParameter(name)
	}
	const maxListed = 500
	listed, shown := c.Header().Get(ignoredHeader), url.QueryEscape(fmt.Sprintf("%.40s", name))
	if listed == "" {
		c.Header().Set(ignoredHeader, shown)
	} else if len(listed) < maxListed && !slices.Contains(strings.Split(listed, ", "), shown) {
		c.Header().Set(ignoredHeader, listed+", "+shown)
	}
	return nil
}

func (op *operation) noSuchParameter(name string) error {
	if name == "" {
		return Invalid("query", "has a value with no name")
	}
	takes := []string{}
	for _, param := range op.query {
		takes = append(takes, param.Name)
	}
	return Invalid(name, "is not a parameter of this operation, which takes "+cmp.Or(strings.Join(takes, ", "), "none")+"; nothing was done")
}

func (op *operation) queryParameter(name string) *huma.Param {
	for _, param := range op.query {
		if strings.EqualFold(param.Name, name) {
			return param
		}
	}
	return nil
}

// wouldHeed reports whether the sender of a parameter must expect it to have an effect.
func (op *operation) wouldHeed(name string) bool {
	name = letters(name)
	return slices.Contains(selectingNames, name) || misspells(name, "dryrun") ||
		slices.ContainsFunc(op.query, func(param *huma.Param) bool { return misspells(name, letters(param.Name)) })
}

// letters drops letter case and punctuation.
func letters(name string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, name)
}

// misspells reports whether two names differ in one letter at most, or in two neighbours if they are long.
func misspells(given, known string) bool {
	allowed := min(len(known)/3, 2)
	for given != "" && known != "" && given[0] == known[0] {
		given, known = given[1:], known[1:]
	}
	for given != "" && known != "" && given[len(given)-1] == known[len(known)-1] {
		given, known = given[:len(given)-1], known[:len(known)-1]
	}
	return max(len(given), len(known)) <= allowed
}

// declaredSpelling lets an enumeration be given in any letter case.
func declaredSpelling(schema *huma.Schema, value string) string {
	for _, choice := range schema.Enum {
		if spelling, ok := choice.(string); ok && strings.EqualFold(spelling, strings.TrimSpace(value)) {
			return spelling
		}
	}
	return value
}

// queryParameters picks those of an operation. An empty value stands for none, as in a form or a script with an unset
// variable. That does not hold for a switch, where dryRun= would mean the real thing.
func queryParameters(all []*huma.Param) (query []*huma.Param) {
	for _, param := range all {
		if param.In == "query" {
			param.AllowEmptyValue = !param.Required && param.Schema.Type != huma.TypeBoolean
			query = append(query, param)
		}
	}
	return query
}
