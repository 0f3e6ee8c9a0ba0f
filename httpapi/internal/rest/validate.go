package rest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/validation"

	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/codec/charset"
)

const isRequired = " is required"

// Huma's complaints are made to read on from the name of the field, as the store's own do.
func init() {
	validation.MsgExpectedRequiredProperty = "%s" + isRequired
	validation.MsgUnexpectedProperty = "is not a member of this request"
	validation.MsgExpectedBoolean = "must be true or false"
	validation.MsgExpectedInteger = "must be a whole number"
	validation.MsgExpectedString = "must be a string"
	validation.MsgExpectedArray = "must be a list"
	validation.MsgExpectedObject = "must be a JSON object"
	validation.MsgExpectedOneOf = "must be one of %s"
	validation.MsgExpectedRFC3339DateTime = "must be an RFC 3339 time such as 2030-01-31T18:00:00Z"
	validation.MsgExpectedMinimumNumber = "must be at least %v"
	validation.MsgExpectedMaximumNumber = "must be at most %v"
	validation.MsgExpectedMaxLength = "is too long: the limit is %d bytes"
	validation.MsgExpectedMinItems = "has too few items: give at least %d"
	validation.MsgExpectedMaxItems = "has too many items: the limit is %d"
}

// refuseInvalidParameters is a Huma transformer. The only bodies that Huma writes are its complaints about parameters.
func refuseInvalidParameters(ctx huma.Context, _ string, body any) (any, error) {
	if complaint, ok := body.(*huma.ErrorModel); ok && len(complaint.Errors) > 0 {
		_, name, _ := strings.Cut(complaint.Errors[0].Location, ".")
		callOf(ctx.Context()).fail(Invalid(name, parameterWording.Replace(complaint.Errors[0].Message)))
	}
	return body, nil
}

// parameterWording covers the complaints that Huma has no variable for.
var parameterWording = strings.NewReplacer(
	"invalid integer", "must be a whole number in its range", "invalid boolean", "must be true or false", "required query parameter is missing", "is required")

// decodeJSON has Huma validate the body of a [PlainJSON] operation, and then fills in the struct that target points to.
func (c *Call) decodeJSON(data []byte, schema *huma.Schema, optional bool, target any) error {
	value, err := parseJSON(c.Request.Header.Get("Content-Type"), data)
	if err != nil {
		return err
	}
	if value, err = c.server.normalise(value, schema, "body"); err != nil {
		return err
	}
	if members, isObject := value.(map[string]any); optional && (value == nil || isObject && len(members) == 0) {
		return nil
	}
	var result huma.ValidateResult
	huma.Validate(c.server.schemas(), schema, huma.NewPathBuffer(nil, 0), huma.ModeWriteToServer, value, &result)
	if len(result.Errors) > 0 {
		// The last is about an unknown member if there is one, and a misspelt name explains a missing one.
		complaint, _ := errors.AsType[*huma.ErrorDetail](result.Errors[len(result.Errors)-1]) // Validate adds no other kind
		return bodyRefusal(complaint)
	}
	if data, err = json.Marshal(value); err == nil {
		err = json.Unmarshal(data, target)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return Invalid(wrong.Field, "is out of range")
	} else if err != nil {
		return Invalid("body", err.Error())
	}
	return nil
}

func parseJSON(contentType string, data []byte) (value any, err error) {
	format, label := oma.ParseContentType(contentType)
	if contentType != "" && format != oma.JSON {
		return nil, unsupportedMedia(contentType, "application/json")
	}
	text, err := charset.Decode(data, label)
	if err != nil {
		return nil, Invalid("body", err.Error())
	}
	if err := oma.CheckJSON(text); err != nil { // which also bounds the number of values
		return nil, err
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	if err := decoder.Decode(&value); err != nil {
		return nil, Invalid("body", err.Error())
	}
	return value, nil
}

// normalise spells names, enumerations, times and whole numbers as the schema does, and leaves out members that are null or blank.
func (s *Server) normalise(value any, schema *huma.Schema, name string) (_ any, err error) {
	switch schema = s.resolve(schema); value := value.(type) {
	case string:
		if schema.Format == "date-time" {
			return strings.ToUpper(strings.TrimSpace(value)), nil
		}
		if value = declaredSpelling(schema, value); schema.Enum != nil && !slices.Contains(schema.Enum, any(value)) {
			return nil, notOneOf(name, strings.Fields(strings.Trim(fmt.Sprint(schema.Enum), "[]"))...)
		}
		return value, nil
	case json.Number:
		if strings.ContainsAny(value.String(), ".eE") { // as in 5.0, which is written again as 5
			if number, err := value.Float64(); err == nil {
				return number, nil
			}
		}
	case []any:
		for i := 0; i < len(value) && schema.Items != nil && err == nil; i++ {
			value[i], err = s.normalise(value[i], schema.Items, name)
		}
	case map[string]any:
		return s.normaliseMembers(value, schema)
	}
	return value, err
}

func (s *Server) normaliseMembers(given map[string]any, schema *huma.Schema) (_ map[string]any, err error) {
	members := make(map[string]any, len(given))
	for name, value := range given {
		for declared := range schema.Properties {
			if strings.EqualFold(declared, name) {
				name = declared
			}
		}
		text, isText := value.(string)
		switch property := schema.Properties[name]; {
		case property == nil:
			members[name] = value
		case value == nil, isText && strings.TrimSpace(text) == "":
		case members[name] != nil:
			return nil, Invalid(name, "is given twice")
		default:
			if members[name], err = s.normalise(value, property, name); err != nil {
				return nil, err
			}
		}
	}
	return members, nil
}

func bodyRefusal(complaint *huma.ErrorDetail) *Error {
	if member, missing := strings.CutSuffix(complaint.Message, isRequired); missing {
		return Invalid(strings.TrimPrefix(complaint.Location+"."+member, "."), strings.TrimSpace(isRequired))
	}
	return Invalid(cmp.Or(complaint.Location, "body"), complaint.Message)
}
