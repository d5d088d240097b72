// Package test holds the black-box tests. They run the picket binary as users
// do, with the clients, tools and Redis servers that users put beside it.
//
// A test that needs a program which is not installed skips, or fails if CI is
// set. The Node.js clients come from "npm ci --prefix test/clients".
package test
