package contentserver

import (
	"context"
	"fmt"
	"net/http"
	"strings"

	"mcstore.example/mcstore/domain"
)

type userKey struct{}

// OnBehalfOf makes the requests under ctx name the user for whom the store asks,
// so that the content server can apply that user's rights and not the store's.
func OnBehalfOf(ctx context.Context, user domain.MCDataID) context.Context {
	return context.WithValue(ctx, userKey{}, user)
}

// assertIdentity writes the user as a quoted URI, the form of the header in TS 24.482 §A.2.3.
func assertIdentity(request *http.Request) {
	user, known := request.Context().Value(userKey{}).(domain.MCDataID)
	if !known {
		return
	}
	var uri strings.Builder
	for _, b := range []byte(user.String()) {
		// The header may be a list, so a comma is escaped too.
		if b <= ' ' || b > '~' || strings.IndexByte(`"\,`, b) >= 0 {
			fmt.Fprintf(&uri, "%%%02X", b)
		} else {
			uri.WriteByte(b)
		}
	}
	request.Header.Set("X-3GPP-Asserted-Identity", `"`+uri.String()+`"`)
}
