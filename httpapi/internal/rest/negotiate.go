package rest

import (
	"net/http"
	"strconv"
	"strings"

	"mcstore.example/mcstore/httpapi/oma"
)

// negotiate chooses the format of the answer from resFormat, then Accept, then
// the format of the request body. With none of these the answer is in JSON.
func (c *Call) negotiate() error {
	if c.op.Style != OMA {
		c.format, c.formatFixed = oma.JSON, true
		return nil
	}
	c.format, _ = oma.ParseContentType(c.Request.Header.Get("Content-Type"))
	chosen, err := c.requestedFormat()
	if chosen != "" {
		c.format, c.formatFixed = chosen, true
	}
	if c.op.streams && !c.query.Has("resFormat") {
		return nil // content has its own type; the choice holds only for a refusal
	}
	return err
}

// requestedFormat returns "" if the request prefers neither format.
func (c *Call) requestedFormat() (oma.Format, error) {
	switch format := oma.Format(strings.ToUpper(c.query.Get("resFormat"))); format {
	case oma.JSON, oma.XML:
		return format, nil
	case "":
	default:
		return "", notOneOf("resFormat", "JSON", "XML")
	}
	accept := strings.Join(c.Request.Header.Values("Accept"), ",")
	if accept == "" {
		return "", nil
	}
	json, xml := preferenceFor(oma.JSON, accept), preferenceFor(oma.XML, accept)
	switch {
	case json.quality <= 0 && xml.quality <= 0:
		return "", NewError(http.StatusNotAcceptable, "POL2007", "Media type not supported: %1. Accept must allow %2",
			accept, "application/json or application/xml")
	case json == xml:
		return "", nil
	case json.quality > xml.quality, json.quality == xml.quality && json.named:
		return oma.JSON, nil
	}
	return oma.XML, nil
}

type preference struct {
	quality float64
	named   bool // by its own media type, not by a wildcard
}

// preferenceFor reads an Accept header, in which a named type outranks any wildcard (RFC 9110 §12.5.1).
func preferenceFor(format oma.Format, accept string) preference {
	var best preference
	for mediaRange := range strings.SplitSeq(strings.ToLower(accept), ",") {
		mediaType, parameters, _ := strings.Cut(mediaRange, ";")
		switch strings.TrimSpace(mediaType) {
		case "*/*", "*", "application/*":
			if !best.named {
				best.quality = max(best.quality, quality(parameters))
			}
		case format.MediaType(), "text/" + strings.ToLower(string(format)):
			if !best.named || quality(parameters) > best.quality {
				best = preference{quality: quality(parameters), named: true}
			}
		}
	}
	return best
}

func quality(parameters string) float64 {
	for parameter := range strings.SplitSeq(parameters, ";") {
		if value, ok := strings.CutPrefix(strings.TrimSpace(parameter), "q="); ok {
			if q, err := strconv.ParseFloat(value, 64); err == nil && q >= 0 {
				return q
			}
		}
	}
	return 1
}
