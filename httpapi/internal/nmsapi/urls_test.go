package nmsapi

import (
	"testing"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/auth/tokens"
)

var objectURLs = map[string]bool{
	"https://store.example/nms/v1/mcdata/tel%3A%2B15551234/objects/o1f": true,
	"http://other/prefix/nms/v1/base/tel:+1555-1234/objects/o1f/":       true,
	"/nms/v1/mcdata/acr%3Aauth/objects/o1f?resFormat=XML":               true,
	"objects/o1f": true,
	"o1f":         true,
	"https://store.example/nms/v1/mcdata/tel%3A%2B15559999/objects/o1f":       false,
	"https://store.example/nms/v1/mcdata/tel%3A%2B15551234/folders/o1f":       false,
	"https://store.example/nms/v1/mcdata/tel%3A%2B15551234/objects/o1f/flags": false,
	"": false,
}

func FuzzObjectURL(f *testing.F) {
	for link := range objectURLs {
		f.Add(link)
	}
	box, err := domain.ParseMCDataID("tel:+15551234")
	if err != nil {
		f.Fatal(err)
	}
	a, c := &api{prefix: "/nms/v1/mcdata/"}, &rest.Call{Box: box, Caller: tokens.Identity{MCDataID: box.String()}}
	f.Fuzz(func(t *testing.T, link string) {
		id, err := a.objectAt(c, link)
		if want, known := objectURLs[link]; (known && want != (id == 0x1f)) || (err == nil) != (id != 0) {
			t.Errorf("objectAt(%q) = %v, %v; want it accepted: %t", link, id, err, want)
		}
	})
}
