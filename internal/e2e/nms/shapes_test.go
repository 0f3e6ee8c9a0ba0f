package nms

import (
	"net/http"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestADocumentOfCountlessAttributesIsRefused(t *testing.T) {
	t.Parallel()
	const box = "sip:ann@mc.example"
	user := storetest.Start(t).As(tokens.User, box)
	document := "<object " + strings.Repeat(`a="" `, 3_000_000) + "/>"
	answer := user.Do(http.MethodPost, storetest.Box(box)+"/objects", document, "Content-Type", "application/xml").Want(http.StatusBadRequest)
	if !strings.Contains(string(answer.Body), "256 attributes") {
		t.Errorf("got %s, want the limit named", answer.Body)
	}
	user.Deposit(box, "the store goes on")
}
