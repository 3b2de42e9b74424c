package console

import (
	"bytes"
	"errors"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"pghss/server/admin/api"
	"pghss/server/admin/operations"
	"pghss/server/provision"
	"pghss/server/shdata"
)

// None of these returns a type of html/template, so all that they return is escaped.
var functions = template.FuncMap{
	"xml":   indent,
	"time":  func(t time.Time) string { return t.UTC().Format(time.DateTime) },
	"words": func(name string) string { return strings.ReplaceAll(name, "_", " ") },
	"join":  strings.Join,
	"has":   slices.Contains[[]string],
}

func indent(xml string) string { return string(shdata.Indent([]byte(xml))) }

// parsePages joins each page to the files whose names start with "_".
func parsePages() map[string]*template.Template {
	shared := template.Must(template.New("").Funcs(functions).ParseFS(files, "templates/_*.html"))
	names, _ := fs.Glob(files, "templates/[a-z]*.html") // The pattern is well formed.
	pages := map[string]*template.Template{}
	for _, name := range names {
		pages[strings.TrimSuffix(path.Base(name), ".html")] = template.Must(template.Must(shared.Clone()).ParseFS(files, name))
	}
	return pages
}

// view is what a template gets.
type view struct {
	session
	Node string
	// Here is the page's own address.
	Here    string
	Done    string
	Problem *problem
	Data    any
}

// With passes other data to a shared template.
func (v view) With(data any) view {
	v.Data = data
	return v
}

// In reports whether the page's path starts so.
func (v view) In(prefix string) bool { return strings.HasPrefix(v.Here, prefix) }

type problem struct {
	Message string
	Fields  provision.Errors
}

// outcomes are what ?done= can say. A link can't put other words on a page.
var outcomes = map[string]string{
	"saved":        "Saved.",
	"restored":     "Restored as a new version.",
	"retried":      "The notification is queued again, with the present state.",
	"discarded":    "The notification is discarded.",
	"woken":        "The back-off has ended. What is pending goes out as soon as the peer is connected.",
	"deregistered": "Deregistered. An S-CSCF that held a profile is sent an RTR.",
}

// show renders a page, under the error if there is one. It returns nil, for a route to return.
func (v *visit) show(page string, data any, err error) error {
	content := view{session: v.session, Node: v.node.OriginHost, Here: link(v.r.URL.RequestURI()), Done: outcomes[v.field("done")], Data: data}
	status := http.StatusOK
	if err != nil {
		status, content.Problem = v.explain(err)
	}
	var out bytes.Buffer
	if err := v.pages[page].ExecuteTemplate(&out, "layout", content); err != nil {
		status, failure := v.explain(err)
		http.Error(v.w, failure.Message, status)
		return nil
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, _ = out.WriteTo(v.w) // The browser has gone.
	return nil
}

func (v *visit) explain(err error) (status int, _ *problem) {
	if own, ok := errors.AsType[refusal](err); ok {
		return own.status, &problem{Message: own.message}
	}
	failure := api.Explain(v.ctx, v.log, v.r.Pattern, err)
	return api.Status(err), &problem{failure.Message, failure.Fields}
}

// pageSize is the length of every list.
const pageSize = 25

// list is a page of a list, with the addresses of other pages.
type list[T any] struct {
	Items       []T
	First, Next string
}

// paged reads the page that a parameter of the query names.
func paged[T any](v *visit, parameter string, read func(operations.Paging) (operations.Page[T], error)) (list[T], error) {
	after := v.r.Form.Get(parameter)
	page, err := read(operations.Paging{After: after, Limit: pageSize})
	l := list[T]{Items: page.Items}
	if after != "" {
		l.First = link(v.r.URL.RequestURI(), parameter, "")
	}
	if page.Next != "" {
		l.Next = link(v.r.URL.RequestURI(), parameter, page.Next)
	}
	return l, err
}

// pagedSlice is paged for a list that is in memory.
func pagedSlice[T any](v *visit, parameter string, all []T) list[T] {
	l, _ := paged(v, parameter, func(paging operations.Paging) (page operations.Page[T], _ error) {
		start, _ := strconv.Atoi(paging.After) // Anything else is the first page.
		start = min(max(start, 0), len(all))
		end := min(start+paging.Limit, len(all))
		if page.Items = all[start:end]; end < len(all) {
			page.Next = strconv.Itoa(end)
		}
		return page, nil
	})
	return l
}
