package sipctl

import (
	"cmp"
	"context"
	"errors"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/projections/mailbox"
)

// maxReportedObjects bounds the copies of a message, in one box, that a report updates.
const maxReportedObjects = 20

// receiptTypes gives reports the names that OMA NMS has for them, where it has one.
var receiptTypes = map[mcdata.Report][]string{
	mcdata.Delivered:         {"delivered"},
	mcdata.Read:              {"displayed"},
	mcdata.DeliveredAndRead:  {"delivered", "displayed"},
	mcdata.DownloadCompleted: {"downloaded"},
}

// recordReports updates the status of the stored messages that a notification reports on (TS 23.282 §5.10).
// It does so whether or not the notification itself is stored.
func (s *Server) recordReports(ctx context.Context, m *message, l leg) error {
	for _, report := range m.Messages {
		var receipts []domain.Receipt
		if by := l.reporter(m, report); by != "" {
			for _, kind := range receiptTypes[report.Report] {
				receipts = append(receipts, domain.Receipt{By: by, Type: kind, Time: report.Date})
			}
		}
		if len(receipts) == 0 {
			continue
		}
		reported, err := s.reportedOn(ctx, l.user, report)
		if err != nil {
			return err
		}
		for _, object := range reported {
			if err := s.store.Commands.RecordReceipts(ctx, l.target(m), object.ID, receipts); err != nil && !errors.Is(err, domain.ErrNoObject) {
				return err
			}
		}
	}
	return nil
}

func (l leg) reporter(m *message, report mcdata.Message) string {
	switch {
	case l.originating:
		return l.user.String()
	case len(m.Messages) > 1: // aggregated by the controlling function
		return cmp.Or(report.Sender, m.Info.CallingUserID)
	}
	return m.From()
}

func (s *Server) reportedOn(ctx context.Context, box domain.MCDataID, report mcdata.Message) ([]mailbox.Object, error) {
	kind := mcdata.SDSSignalling
	if report.Type == mcdata.FDNotification {
		kind = mcdata.FDSignalling
	}
	criteria := domain.Criteria{Operator: domain.And}
	for _, attribute := range [][2]string{
		{mcdata.AttrMessageID, report.MessageID.String()},
		{mcdata.AttrConversationID, report.ConversationID.String()},
		{mcdata.AttrMessageType, kind.String()},
	} {
		criterion, err := domain.ParseCriterion(string(domain.ByAttribute), attribute[0], attribute[1])
		if err != nil {
			return nil, err
		}
		criteria.Criteria = append(criteria.Criteria, criterion)
	}
	// Under a name of its own, so that another user's report never waits for the owner's searches.
	page, err := s.store.Searcher.Search(ctx, box, mailbox.Query{Criteria: criteria, Limit: maxReportedObjects, Searcher: "reports to " + box.String()})
	return page.Objects, err
}
