namespace Pagetide.Bench.Logs;

/// <summary>The rows that one LAMMPS <c>run</c> printed, as seconds a step between each row and the next.</summary>
internal sealed class ThermoTable
{
    private readonly int columns;
    private readonly int stepColumn;
    private readonly int cpuColumn;
    private readonly int rateColumn;
    private (double Step, double Cpu)? previous;

    private ThermoTable(string[] names)
    {
        columns = names.Length;
        stepColumn = Array.FindIndex(names, name => name is "Step" or "Elapsed" or "Elaplong");
        cpuColumn = Array.IndexOf(names, "CPU");
        rateColumn = Array.IndexOf(names, "S/CPU");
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
        var timed = table.stepColumn >= 0 && (table.cpuColumn >= 0 || table.rateColumn >= 0);
        return timed && words.All(word => char.IsLetter(word[0])) ? table : null;
    }

    /// <summary>False when the words are not a row of this table, as with a warning between rows.</summary>
    public bool TryAddRow(string[] words)
    {
        if (words.Length != columns || !long.TryParse(words[stepColumn], out var step) || step is < 0 or > (1L << 53)
            || !TryRead(words, cpuColumn, out var cpu) || !TryRead(words, rateColumn, out var stepsPerSecond))
        {
            return false;
        }

        if (previous is { } before && step > before.Step)
        {
            // CPU has eight digits, so it blurs short steps late in a run. The rate keeps its precision.
            var steps = step - before.Step;
            var seconds = stepsPerSecond > 1e-9 ? 1 / stepsPerSecond : (cpu - before.Cpu) / steps;
            if (seconds >= 0 && Steps < (1L << 53))
            {
                StepSeconds.Add(seconds);
                Steps += (long)steps;
                TotalSeconds += seconds * steps;
            }
        }

        previous = (step, cpu);
        return true;
    }

    private static bool TryRead(string[] words, int column, out double value)
    {
        value = 0;
        return column < 0 || (double.TryParse(words[column], System.Globalization.NumberStyles.Float, null, out value) && value is >= 0 and < 1e15);
    }
}
