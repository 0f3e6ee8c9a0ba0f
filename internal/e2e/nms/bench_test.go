package nms

import (
	"net/http"
	"testing"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// BenchmarkRequests is for comparing allocations, which a busy machine does not disturb. They include the caller's and the projections'.
func BenchmarkRequests(b *testing.B) {
	const ann = "sip:ann@mc.example"
	owner := storetest.Start(b).As(tokens.User, ann)
	deposit := func() string { return owner.Deposit(ann, "Gate 4 is closed.", "From", "sip:bo@mc.example") }
	object := storetest.Box(ann) + "/objects/" + deposit()
	run := func(name string, request func()) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				request()
			}
		})
	}
	run("object", func() { owner.Do(http.MethodGet, object, "").Want(http.StatusOK) })
	run("payload", func() { owner.Do(http.MethodGet, object+"/payload", "").Want(http.StatusOK) })
	run("deposit", func() { deposit() })
}
