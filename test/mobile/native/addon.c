// SQLite's C calls for Node, so that a stand-in can do what a plugin's native code does.

#include <node_api.h>
#include <stdlib.h>
#include "sqlite3.h"

#define CALL(name) static napi_value name(napi_env env, napi_callback_info info)
#define ARGUMENTS \
  size_t count = 3; \
  napi_value args[3], result = NULL; \
  napi_get_cb_info(env, info, &count, args, NULL, NULL)

static void *pointer(napi_env env, napi_value value) {
  void *address;
  napi_get_value_external(env, value, &address);
  return address;
}

static char *text(napi_env env, napi_value value) {
  size_t length;
  napi_get_value_string_utf8(env, value, NULL, 0, &length);
  char *bytes = malloc(length + 1);
  napi_get_value_string_utf8(env, value, bytes, length + 1, NULL);
  return bytes;
}

static napi_value fail(napi_env env, sqlite3 *db) {
  napi_throw_error(env, NULL, sqlite3_errmsg(db));
  return NULL;
}

CALL(open) {
  ARGUMENTS;
  sqlite3 *db;
  char *path = text(env, args[0]);
  int status = sqlite3_open(path, &db);
  free(path);
  if (status != SQLITE_OK) return fail(env, db);
  sqlite3_db_config(db, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL);
  napi_create_external(env, db, NULL, NULL, &result);
  return result;
}

CALL(close) {
  ARGUMENTS;
  sqlite3 *db = pointer(env, args[0]);
  return sqlite3_close(db) == SQLITE_OK ? result : fail(env, db);
}

CALL(changes) {
  ARGUMENTS;
  napi_create_int32(env, sqlite3_changes(pointer(env, args[0])), &result);
  return result;
}

CALL(prepare) {
  ARGUMENTS;
  sqlite3 *db = pointer(env, args[0]);
  sqlite3_stmt *statement;
  char *sql = text(env, args[1]);
  int status = sqlite3_prepare_v2(db, sql, -1, &statement, NULL);
  free(sql);
  if (status != SQLITE_OK) return fail(env, db);
  napi_create_external(env, statement, NULL, NULL, &result);
  return result;
}

/** Resets the statement too. A bigint is bound as an integer, and a number as a real. */
CALL(bind) {
  ARGUMENTS;
  sqlite3_stmt *statement = pointer(env, args[0]);
  uint32_t length;
  sqlite3_reset(statement);
  sqlite3_clear_bindings(statement);
  napi_get_array_length(env, args[1], &length);
  for (uint32_t index = 0; index < length; index++) {
    napi_value value;
    napi_valuetype type;
    double real;
    int64_t integer;
    bool lossless;
    int status;
    napi_get_element(env, args[1], index, &value);
    napi_typeof(env, value, &type);
    if (type == napi_string) {
      status = sqlite3_bind_text(statement, index + 1, text(env, value), -1, free);
    } else if (type == napi_number) {
      napi_get_value_double(env, value, &real);
      status = sqlite3_bind_double(statement, index + 1, real);
    } else if (type == napi_bigint) {
      napi_get_value_bigint_int64(env, value, &integer, &lossless);
      status = sqlite3_bind_int64(statement, index + 1, integer);
    } else {
      status = sqlite3_bind_null(statement, index + 1);
    }
    if (status != SQLITE_OK) return fail(env, sqlite3_db_handle(statement));
  }
  return result;
}

/** The next row as an array, or undefined at the end. */
CALL(step) {
  ARGUMENTS;
  sqlite3_stmt *statement = pointer(env, args[0]);
  int status = sqlite3_step(statement);
  if (status == SQLITE_DONE) return NULL;
  if (status != SQLITE_ROW) return fail(env, sqlite3_db_handle(statement));
  napi_create_array(env, &result);
  for (int index = 0; index < sqlite3_column_count(statement); index++) {
    napi_value value;
    int type = sqlite3_column_type(statement, index);
    if (type == SQLITE_NULL) napi_get_null(env, &value);
    else if (type <= SQLITE_FLOAT) napi_create_double(env, sqlite3_column_double(statement, index), &value);
    else napi_create_string_utf8(env, (const char *)sqlite3_column_text(statement, index), NAPI_AUTO_LENGTH, &value);
    napi_set_element(env, result, index, value);
  }
  return result;
}

CALL(columns) {
  ARGUMENTS;
  sqlite3_stmt *statement = pointer(env, args[0]);
  napi_create_array(env, &result);
  for (int index = 0; index < sqlite3_column_count(statement); index++) {
    napi_value name;
    napi_create_string_utf8(env, sqlite3_column_name(statement, index), NAPI_AUTO_LENGTH, &name);
    napi_set_element(env, result, index, name);
  }
  return result;
}

/** Gives whether the statement's last run succeeded. */
CALL(finalize) {
  ARGUMENTS;
  napi_get_boolean(env, sqlite3_finalize(pointer(env, args[0])) == SQLITE_OK, &result);
  return result;
}

#define EXPORT(name) {#name, NULL, name, NULL, NULL, NULL, napi_default, NULL}

NAPI_MODULE_INIT() {
  napi_property_descriptor calls[] = {
    EXPORT(open), EXPORT(close), EXPORT(changes), EXPORT(prepare),
    EXPORT(bind), EXPORT(step), EXPORT(columns), EXPORT(finalize),
  };
  napi_define_properties(env, exports, sizeof calls / sizeof *calls, calls);
  return exports;
}
