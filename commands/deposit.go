package commands

import (
	"context"
	"errors"
	"slices"
	"time"

	"mcstore.example/mcstore/domain"
)

// Deposit is a request to store one object.
type Deposit struct {
	Folder  domain.FolderRef // zero for the Inbox; folders missing from a path are created
	Flags   domain.Flags
	Content domain.Content // with the bodies that Upload.Add returned
	// IdempotencyKey, if set, makes a retry by the same actor return the first attempt's object.
	IdempotencyKey string
	// RetrieveFiles fetches the parts that link to a content server. If that fails, the object
	// is stored with its links and RetryFetches carries on.
	RetrieveFiles bool
	// FetchWithin, if set, is how long the deposit waits for those files.
	FetchWithin time.Duration
}

// Deposit stores an object, and opens the account if need be (TS 24.282 §21.2.5A, §21.2.15).
func (s *Service) Deposit(ctx context.Context, t Target, upload *Upload, deposit Deposit) (ObjectResult, error) {
	results, err := s.DepositAll(ctx, t, upload, []Deposit{deposit})
	if err != nil {
		return ObjectResult{}, err
	}
	return results[0], results[0].Err
}

// DepositAll stores objects in order, with a result for each. After an outage, the results
// of the objects that may or may not have been stored hold domain.ErrUnavailable.
func (s *Service) DepositAll(ctx context.Context, t Target, upload *Upload, deposits []Deposit) ([]ObjectResult, error) {
	results := make([]ObjectResult, len(deposits))
	var jobs []*job
	var places []int
	for i, deposit := range deposits {
		j, err := s.prepareDeposit(ctx, t, upload, deposit, &results[i])
		if err != nil {
			results[i].Err = err
			continue
		}
		jobs, places = append(jobs, j), append(places, i)
	}
	if len(jobs) == 0 {
		return results, nil
	}
	if err := upload.commit(ctx); err != nil {
		return nil, err
	}
	var outage error
	for chunk := range slices.Chunk(jobs, domain.StepSize) {
		if outage == nil {
			for _, j := range chunk {
				s.prepare(ctx, t, *j.content)
			}
			s.writers.run(t.Box, chunk...)
			outage = unavailable(chunk[len(chunk)-1].err)
			continue
		}
		for _, j := range chunk {
			j.err = outage
		}
	}
	for i, j := range jobs {
		if j.err != nil {
			upload.note(j.err)
			results[places[i]] = ObjectResult{Err: j.err}
		}
	}
	return results, nil
}

// prepareDeposit does the work that needs no turn at the box's writer.
func (s *Service) prepareDeposit(ctx context.Context, t Target, upload *Upload, request Deposit, result *ObjectResult) (*job, error) {
	d := domain.Deposit{Folder: request.Folder, Flags: request.Flags}
	var err error
	if d.Key, err = domain.DepositKey(t.Actor.ID, request.IdempotencyKey); err != nil {
		return nil, err
	}
	if d.Content, err = request.Content.Checked(s.config.Limits); err != nil {
		return nil, err
	}
	check := s.depositCheck(t, d.Content)
	if request.RetrieveFiles {
		fetched := s.fetchFilesWithin(ctx, request.FetchWithin, t, upload, d.Content)
		if errors.Is(fetched.err, domain.ErrUserLink) && t.Actor.Role == userRole { // a message in transit is stored all the same
			return nil, domain.ErrUserLink.About(linkPart).Because("%s; to keep only the link, add retrieveFile=No", domain.ErrUserLink.Reason)
		}
		d.Content, d.Fetch = fetched.content, fetched.err != nil
	}
	j := &job{ctx: ctx, actor: t.Actor, content: &d.Content}
	if d.Key != (domain.Hash{}) {
		j.needs.Keys = []domain.Hash{d.Key}
	}
	j.decide = func(box *domain.Box, now time.Time) ([]domain.Event, error) {
		object, repeated := box.Repeated(d.Key)
		if check != nil && !repeated {
			if err := check(box); err != nil {
				return nil, err
			}
		}
		events, err := box.Deposit(now, d)
		if err != nil {
			return nil, err
		}
		if !repeated {
			object = events[len(events)-1].Effect().Objects[0].After
		}
		*result = objectResult(box.PathAfter(events, object.Folder), object, !repeated)
		return events, nil
	}
	return j, nil
}

// fetchFilesWithin is fetchFiles that gives up after a time, unless that is zero.
func (s *Service) fetchFilesWithin(ctx context.Context, limit time.Duration, t Target, upload *Upload, content domain.Content) fetched {
	if limit > 0 {
		// Not a deadline: a file that came in time is committed later, and its draft may still need the context.
		var cancel context.CancelFunc
		ctx, cancel = context.WithCancel(ctx)
		defer time.AfterFunc(limit, cancel).Stop()
	}
	return s.fetchFiles(ctx, t, upload, content)
}
