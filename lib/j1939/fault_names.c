/* Names the failure modes, and the standard SPNs that turn up near batteries and engines. */
#include "lib/base/array.h"
#include "lib/j1939/diagnostics.h"

const char *spn_name(uint32_t spn)
{
    static const struct {
        uint32_t spn;
        const char *name;
    } names[] = {
        {84, "vehicle speed"},
        {91, "accelerator pedal position"},
        {94, "fuel delivery pressure"},
        {96, "fuel level"},
        {97, "water in fuel"},
        {98, "engine oil level"},
        {100, "engine oil pressure"},
        {102, "intake manifold pressure"},
        {105, "intake manifold temperature"},
        {108, "barometric pressure"},
        {110, "engine coolant temperature"},
        {111, "engine coolant level"},
        {114, "net battery current"},
        {115, "alternator current"},
        {158, "key switch battery voltage"},
        {167, "charging system voltage"},
        {168, "battery voltage"},
        {171, "ambient air temperature"},
        {174, "fuel temperature"},
        {175, "engine oil temperature"},
        {177, "transmission oil temperature"},
        {190, "engine speed"},
        {444, "second battery voltage"},
        {609, "controller 2"},
        {611, "system diagnostic code 1"},
        {620, "5 V supply"},
        {627, "power supply"},
        {628, "program memory"},
        {629, "controller 1"},
        {630, "calibration memory"},
        {639, "J1939 network 1"},
        {677, "starter motor relay"},
        {789, "wheel speed sensor, axle 1 left"},
        {790, "wheel speed sensor, axle 1 right"},
        {791, "wheel speed sensor, axle 2 left"},
        {792, "wheel speed sensor, axle 2 right"},
        {980, "PTO enable switch"},
        {1231, "J1939 network 2"},
        {1761, "exhaust fluid tank level"},
        {1800, "battery 1 temperature"},
        {1801, "battery 2 temperature"},
        {3216, "aftertreatment intake NOx"},
        {3226, "aftertreatment outlet NOx"},
        {3251, "particulate filter differential pressure"},
        {3509, "sensor supply voltage 1"},
        {3510, "sensor supply voltage 2"},
        {3597, "ECU power output voltage 1"},
        {4990, "battery charger 1 state"},
        {4993, "battery charger 1 output current"},
    };

    for (size_t i = 0; i < ARRAY_LENGTH(names); i++)
        if (names[i].spn == spn)
            return names[i].name;
    return NULL;
}

static const char out_of_range[] =
    "The reading is out of its normal range and is probably real: "
    "measure it, and look for the cause in the system before the sensor.";
static const char voltage_high[] = "A voltage is too high: measure it. If it is a sensor's, look "
                                   "for an open wire or a short to the supply.";
static const char voltage_low[] =
    "A voltage is too low: measure it. If it is a sensor's, look for a short to ground.";
static const char bad_circuit[] =
    "The circuit is open or shorted: check its connector and its wires first.";
static const char implausible[] =
    "The signal is not plausible: check the sensor, its connector and its calibration.";
static const char bad_data[] =
    "Data from another node is missing or bad: check that node and the CAN wiring.";
static const char faulty_part[] =
    "A part does not work as commanded: check its supply and ground before replacing it.";

static const struct {
    const char *meaning;
    const char *advice;
} modes[32] = {
    [0] = {"far above normal", out_of_range},
    [1] = {"far below normal", out_of_range},
    [2] = {"erratic or incorrect", implausible},
    [3] = {"voltage high, or shorted to supply", voltage_high},
    [4] = {"voltage low, or shorted to ground", voltage_low},
    [5] = {"current low, or open circuit", bad_circuit},
    [6] = {"current high, or grounded circuit", bad_circuit},
    [7] = {"mechanism not responding", faulty_part},
    [8] = {"abnormal frequency or pulse width", implausible},
    [9] = {"abnormal update rate", bad_data},
    [10] = {"abnormal rate of change", implausible},
    [11] = {"cause not known", NULL},
    [12] = {"faulty device or component", faulty_part},
    [13] = {"out of calibration", implausible},
    [14] = {"see the maker's instructions", NULL},
    [15] = {"slightly above normal", out_of_range},
    [16] = {"moderately above normal", out_of_range},
    [17] = {"slightly below normal", out_of_range},
    [18] = {"moderately below normal", out_of_range},
    [19] = {"bad data received from the network", bad_data},
    [20] = {"drifted high", implausible},
    [21] = {"drifted low", implausible},
    [31] = {"condition exists", NULL},
};

const char *fmi_meaning(unsigned fmi)
{
    return fmi < ARRAY_LENGTH(modes) && modes[fmi].meaning ? modes[fmi].meaning
                                                           : "reserved failure mode";
}

const char *fmi_advice(unsigned fmi)
{
    return fmi < ARRAY_LENGTH(modes) && modes[fmi].advice
               ? modes[fmi].advice
               : "The code does not say what has failed.";
}

bool spn_is_electrical(uint32_t spn)
{
    static const uint32_t ranges[][2] = {{114, 115},   {158, 158},   {167, 168},   {444, 444},
                                         {589, 589},   {627, 627},   {677, 677},   {1795, 1795},
                                         {1800, 1801}, {2579, 2579}, {3353, 3354}, {4990, 4997},
                                         {5981, 5983}};

    for (size_t i = 0; i < ARRAY_LENGTH(ranges); i++)
        if (spn >= ranges[i][0] && spn <= ranges[i][1])
            return true;
    return false;
}
