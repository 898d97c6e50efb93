using System.Text;

namespace Pagetide.Linux.Host;

/// <summary>
/// <c>--confine</c>. What it finds is saved before anything is changed, so that any crash can be undone.
/// </summary>
internal sealed class Confiner(StateDirectory state)
{
    private const string Journal = "confined";

    private readonly Lock _gate = new();
    private Confinement? _found;
    private CpuSet _confinedTo;
    private bool _isClosed;

    /// <summary>
    /// Confines the kernel's workers to the CPUs, or for null lets them go. Returns what went wrong, or null.
    /// </summary>
    public string? Follow(CpuSet? cpus)
    {
        lock (_gate)
        {
            if (cpus is not CpuSet wanted || _isClosed)
            {
                return _found is null ? null : Restore();
            }

            // After a refused restore, only the journal knows how things were first found.
            Confinement found = _found ?? ReadJournal() ?? Confinement.Record();
            if (!HasJournal() && state.Write(Journal, Encoding.UTF8.GetBytes(found.ToString())) is string problem)
            {
                return problem;
            }

            string? refused = wanted == _confinedTo ? null : found.Confine(wanted);
            (_found, _confinedTo) = (found, refused is null ? wanted : default);
            return refused;
        }
    }

    /// <summary>
    /// Undoes what this daemon changed, or one that crashed before it. Returns what the kernel refused, or null.
    /// </summary>
    public string? Restore()
    {
        lock (_gate)
        {
            string? refused = (_found ?? ReadJournal())?.Restore();
            (_found, _confinedTo) = (null, default);
            if (refused is null)
            {
                state.Delete(Journal);
            }

            return refused;
        }
    }

    public string? Close()
    {
        lock (_gate)
        {
            _isClosed = true;
            return Follow(null);
        }
    }

    public bool HasJournal() => state.Read(Journal) is not null;

    private Confinement? ReadJournal() => state.Read(Journal) is string saved ? Confinement.Parse(saved) : null;
}
