// Stands in for a car's drivers: gives the samples of the simulated recording fixtures/front in order of time.
#ifndef RECORDING_H
#define RECORDING_H

#include <radodo.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef enum { IMU, WHEEL, SCAN, END } Kind;

typedef struct {
    FILE* file;
    int64_t stamp_ns;  // INT64_MAX after the last row.
    double cells[6];
} Table;

typedef struct {
    char rig_toml[8192];
    RadodoImu imu;
    RadodoWheel wheel;
    RadodoScan scan;
    RadodoDetection detections[1024];
    Table tables[END];
} Recording;

static FILE* open_in(const char* folder, const char* name) {
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE* file = fopen(path, "r");
    if (!file) {
        perror(path);
        exit(2);
    }
    return file;
}

static void next_row(Table* table) {
    char line[256];
    char* rest = fgets(line, sizeof line, table->file);
    table->stamp_ns = rest ? (int64_t)(strtod(rest, &rest) * 1e9 + 0.5) : INT64_MAX;
    for (int cell = 0; rest && cell < 6 && *rest == ','; cell++) table->cells[cell] = strtod(rest + 1, &rest);
}

static void open_recording(Recording* recording, const char* folder) {
    const char* names[END] = {"imu.csv", "wheel.csv", "radar_front.csv"};
    FILE* rig = open_in(folder, "rig.toml");
    recording->rig_toml[fread(recording->rig_toml, 1, sizeof recording->rig_toml - 1, rig)] = '\0';
    fclose(rig);
    for (int kind = 0; kind < END; kind++) {
        recording->tables[kind].file = open_in(folder, names[kind]);
        next_row(&recording->tables[kind]);  // The heading.
        next_row(&recording->tables[kind]);
    }
}

// Fills `imu`, `wheel` or `scan`, and says which. At the end it closes the files.
static Kind next_sample(Recording* recording) {
    Table* tables = recording->tables;
    Kind kind = tables[WHEEL].stamp_ns < tables[IMU].stamp_ns ? WHEEL : IMU;
    if (tables[SCAN].stamp_ns < tables[kind].stamp_ns) kind = SCAN;
    const int64_t stamp_ns = tables[kind].stamp_ns;
    const double* cells = tables[kind].cells;

    if (stamp_ns == INT64_MAX) {
        for (int each = 0; each < END; each++) fclose(tables[each].file);
        return END;
    } else if (kind == IMU) {
        const RadodoImu imu = {sizeof imu, stamp_ns, {cells[0], cells[1], cells[2]}, {cells[3], cells[4], cells[5]}};
        recording->imu = imu;
        next_row(&tables[IMU]);
    } else if (kind == WHEEL) {
        const RadodoWheel wheel = {sizeof wheel, stamp_ns, cells[0]};
        recording->wheel = wheel;
        next_row(&tables[WHEEL]);
    } else {
        size_t count = 0;
        for (; tables[SCAN].stamp_ns == stamp_ns && count < 1024; next_row(&tables[SCAN])) {
            const RadodoDetection seen = {cells[0], cells[1], cells[2], cells[3], cells[4]};
            recording->detections[count++] = seen;
        }
        const RadodoScan scan = {sizeof scan, stamp_ns, 0, recording->detections, count, sizeof(RadodoDetection), 1, 1};
        recording->scan = scan;
    }
    return kind;
}

// A row of a TUM trajectory.
static void print_pose(const RadodoScanEstimate* scan) {
    const double *p = scan->world_from_body.position, *q = scan->world_from_body.quaternion_xyzw;
    printf("%.9f %.9f %.9f %.9f %.9f %.9f %.9f %.9f\n", (double)scan->stamp_ns * 1e-9, p[0], p[1], p[2], q[0], q[1],
           q[2], q[3]);
}

#endif  // RECORDING_H
