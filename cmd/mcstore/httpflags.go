package main

import (
	"github.com/spf13/pflag"

	"mcstore.example/mcstore/httpapi"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
)

func httpFlags(flags *pflag.FlagSet, c *app.HTTPConfig, listen string) {
	flags.StringVar(&c.Listen, "listen", listen, "`HOST:PORT` of the HTTP APIs")
	flags.StringVar(&c.PublicURL, "public-url", "", "`URL` at which clients reach the store, which may have a path (default that of each request)")
	flags.StringVar(&c.NMS.StoreName, "store-name", httpapi.DefaultStoreName, "`NAME` of the store in NMS URLs")
	flags.BoolVar(&c.NMS.Strict, "nms-strict", false, "refuse a new folder that has no parent or has a Name attribute, as NMS says")
	flags.BoolVar(&c.NMS.Compatible, "nms-compatible", false, "add what some MCData clients expect: objects and path in every folder, parentFolderPath in every object")
	flags.StringVar(&c.Console.ClientID, "console-client-id", "", "`ID` of the console as a client of --issuer; without it nobody signs in there")
	flags.StringVar(&c.Console.ClientSecretFile, "console-client-secret-file", "", "`FILE` of that client's secret (default none, for a public client)")
	flags.StringArrayVar(&c.Console.Scopes, "console-scope", nil, "`SCOPE` that the console asks for beside openid (repeatable; default "+
		tokens.AuditorScope+" and "+tokens.AdminScope+")")
}
