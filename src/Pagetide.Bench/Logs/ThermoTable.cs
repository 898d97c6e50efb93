using System.Globalization;

namespace Pagetide.Bench.Logs;

/// <summary>The rows that one LAMMPS <c>run</c> printed, as seconds a step between each row and the next.</summary>
internal sealed class ThermoTable
{
    private readonly int _columns;
    private readonly int _stepColumn;
    private readonly int _cpuColumn;
    private readonly int _rateColumn;
    private (double Step, double Cpu)? _previous;

    private ThermoTable(string[] names)
    {
        _columns = names.Length;
        _stepColumn = Array.FindIndex(names, name => name is "Step" or "Elapsed" or "Elaplong");
        _cpuColumn = Array.IndexOf(names, "CPU");
        _rateColumn = Array.IndexOf(names, "S/CPU");
    }

    public List<double> StepSeconds { get; } = [];

    /// <summary>The steps that <see cref="StepSeconds"/> covers.</summary>
    public long Steps { get; private set; }

    public double TotalSeconds { get; private set; }

    /// <summary>For <c>thermo_style multi</c>, which has no header.</summary>
    public static ThermoTable ForStepAndCpu() => new(["Step", "CPU"]);

    /// <summary>Null unless the words are a header with a column of steps and one of time.</summary>
    public static ThermoTable? FromHeader(string[] words)
    {
        var table = new ThermoTable(words);
        bool timed = table._stepColumn >= 0 && (table._cpuColumn >= 0 || table._rateColumn >= 0);
        return timed && words.All(word => char.IsLetter(word[0])) ? table : null;
    }

    /// <summary>False when the words are not a row of this table, as with a warning between rows.</summary>
    public bool TryAddRow(string[] words)
    {
        if (words.Length != _columns || !long.TryParse(words[_stepColumn], out long step) || step is < 0 or > (1L << 53)
            || !TryRead(words, _cpuColumn, out double cpu) || !TryRead(words, _rateColumn, out double stepsPerSecond))
        {
            return false;
        }

        if (_previous is { } before && step > before.Step)
        {
            // CPU has eight digits, so it blurs short steps late in a run. The rate keeps its precision.
            double steps = step - before.Step;
            double seconds = stepsPerSecond > 1e-9 ? 1 / stepsPerSecond : (cpu - before.Cpu) / steps;

            // Under a picosecond is no real time, and dividing by it could overflow.
            seconds = Math.Round(seconds, 12);
            if (seconds >= 0 && Steps < (1L << 53))
            {
                StepSeconds.Add(seconds);
                Steps += (long)steps;
                TotalSeconds += seconds * steps;
            }
        }

        _previous = (step, cpu);
        return true;
    }

    private static bool TryRead(string[] words, int column, out double value)
    {
        value = 0;
        return column < 0
            || (double.TryParse(words[column], NumberStyles.Float, null, out value) && value is >= 0 and < 1e15);
    }
}
