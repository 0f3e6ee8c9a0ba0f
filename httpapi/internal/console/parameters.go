package console

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
)

// formFields are those of all the forms that change something.
var formFields = []string{"formKey", "name", "reason", "user", "access", "expires", "keep", "days", "reviewed", "confirmation"}

// checkParameters refuses a request of which the page would ignore a part, and so show more or less than was asked for.
func (v *visit) checkParameters(known []string) error {
	if _, err := url.ParseQuery(v.Request.URL.RawQuery); err != nil {
		return &problem{http.StatusBadRequest, "The address cannot be read. Separate its parameters with &, and write ; as %3B and % as %25."}
	}
	if err := checkValues("address", v.query, known); err != nil {
		return err
	}
	return checkValues("form", v.Request.PostForm, formFields)
}

func checkValues(where string, values url.Values, known []string) error {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		switch given := values[name]; {
		case !slices.Contains(known, name):
			return &problem{http.StatusBadRequest, fmt.Sprintf("The %s has “%.40s”, which this page does not take.", where, name)}
		case slices.ContainsFunc(given, func(value string) bool { return value != given[0] }):
			return &problem{http.StatusBadRequest, fmt.Sprintf("The %s gives “%s” twice with different values, and this page takes only one.", where, name)}
		}
	}
	return nil
}

// atMostOne refuses two parameters of which a page can follow only one.
func (v *visit) atMostOne(a, b string) error {
	if v.param(a) != "" && v.param(b) != "" {
		return &problem{http.StatusBadRequest, fmt.Sprintf("The address has both “%s” and “%s”, and this page takes only one of them.", a, b)}
	}
	return nil
}
