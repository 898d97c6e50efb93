using Pagetide.Core.Text;
using Pagetide.Linux.Native;
using Pagetide.Linux.Threads;

namespace Pagetide.Cli.Daemon;

/// <summary>The journal's priorities.</summary>
internal enum Level
{
    Error = 3,
    Warning = 4,
    Info = 6,
}

/// <summary>Lines to standard error, written by a thread of their own so that a full pipe stops nothing.</summary>
internal sealed class Log
{
    private const int MostWaitingLines = 256;

    private static readonly TimeSpan RepeatAfter = TimeSpan.FromMinutes(1);

    private readonly Queue<string> _waiting = [];
    private readonly Dictionary<string, TimeSpan> _saidAt = [];
    private readonly bool _isJournal = IsJournal();
    private readonly Worker _worker;

    public Log() => _worker = new("pagetide-log", WriteWaiting);

    public void Write(Level level, string message)
    {
        string text = SafeText.Escape(message, maxLength: 1000);
        string label = level switch { Level.Error => "error: ", Level.Warning => "warning: ", _ => "" };
        lock (_waiting)
        {
            if (_waiting.Count < MostWaitingLines)
            {
                _waiting.Enqueue(_isJournal ? $"<{(int)level}>{text}\n" : $"{DateTime.UtcNow:s}Z {label}{text}\n");
            }
        }

        _worker.Wake();
    }

    /// <summary>At most one line a minute on a subject. Subjects are fixed words, so they are few.</summary>
    public bool TryWrite(string subject, Level level, string message)
    {
        lock (_saidAt)
        {
            if (_saidAt.TryGetValue(subject, out TimeSpan saidAt) && Clock.Now - saidAt < RepeatAfter)
            {
                return false;
            }

            _saidAt[subject] = Clock.Now;
        }

        Write(level, message);
        return true;
    }

    public void Flush() => SpinWait.SpinUntil(() => _waiting.Count == 0, TimeSpan.FromSeconds(1));

    // The variable is inherited, so it counts only if it names this very stream.
    private static bool IsJournal() =>
        Environment.GetEnvironmentVariable("JOURNAL_STREAM") is string stream
        && FileStatus.TryRead(2, out FileStatus status)
        && stream.EndsWith($":{status.Inode}", StringComparison.Ordinal);

    private TimeSpan? WriteWaiting()
    {
        // A line stays in the queue until it is out, so that Flush waits for it.
        while (Peek() is string line)
        {
            KernelFile.WriteStandardError(line);
            lock (_waiting)
            {
                _waiting.Dequeue();
            }
        }

        return null;
    }

    private string? Peek()
    {
        lock (_waiting)
        {
            return _waiting.TryPeek(out string? line) ? line : null;
        }
    }
}
