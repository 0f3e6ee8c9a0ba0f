package main

import (
	"github.com/spf13/pflag"

	"mcstore.example/mcstore/httpapi"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/notify/channels"
	"mcstore.example/mcstore/internal/notify/subscriptions"
)

// subscriptionFlags adds the flags of subscriptions. The result completes c once they are parsed.
func subscriptionFlags(flags *pflag.FlagSet, c *app.SubscriptionsConfig) (finish func() error) {
	finish = egressFlags(flags, &c.Callbacks, "callback-origin", "callback", "receivers of notifications")
	limitFlag(flags, &c.Limits.CallbackTimeout, "callback-timeout", subscriptions.DefaultCallbackTimeout, durationUnit, "longest wait for a receiver to take one notification")
	limitFlag(flags, &c.Limits.MaxDuration, "max-subscription-duration", subscriptions.DefaultMaxDuration, durationUnit, "longest that a subscription lasts without renewal")
	limitFlag(flags, &c.Limits.MaxPerUser, "max-subscriptions", subscriptions.DefaultMaxPerUser, countUnit, "most subscriptions of one user to one box")
	return finish
}

func channelFlags(flags *pflag.FlagSet, c *app.ChannelsConfig) {
	limitFlag(flags, &c.PollTimeout, "poll-timeout", httpapi.DefaultPollTimeout, durationUnit, "longest silence on a long poll or WebSocket; keep it below that of any proxy")
	limitFlag(flags, &c.Limits.MaxLifetime, "max-channel-lifetime", channels.DefaultMaxLifetime, durationUnit, "longest that a notification channel lasts without use")
	limitFlag(flags, &c.Limits.MaxPerUser, "max-channels", channels.DefaultMaxPerUser, countUnit, "most notification channels of one user")
	limitFlag(flags, &c.Limits.QueueBytes, "max-channel-queue", channels.DefaultQueueBytes, sizeUnit, "size at which a channel's queue takes no more; a notification counts as 4KiB or more")
	flags.StringVar(&c.PushGateway, "push-gateway", "", "`URL` to which the pushes of NativeChannel channels are posted (default no such channels)")
	credentialFlags(flags, &c.Push, "push", "the push gateway")
}
