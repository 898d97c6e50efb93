using System.Collections.Concurrent;

namespace Pagetide.Cli.Reporting;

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
    private const int MaxWaitingLines = 256;

    private readonly ConcurrentQueue<string> _waiting = [];
    private readonly Dictionary<string, TimeSpan> _saidAt = [];
    private readonly bool _isJournal = StandardError.IsJournal;
    private readonly Worker _worker;

    public Log(WorkerFailures failures) => _worker = new("pagetide-log", failures, WriteWaiting);

    public void Write(Level level, string message)
    {
        string text = SafeText.Escape(message, maxLength: 1000);
        string label = level switch { Level.Error => "error: ", Level.Warning => "warning: ", _ => "" };
        if (_waiting.Count < MaxWaitingLines)
        {
            _waiting.Enqueue(_isJournal ? $"<{(int)level}>{text}\n" : $"{DateTime.UtcNow:s}Z {label}{text}\n");
        }

        _worker.Wake();
    }

    /// <summary>At most one line a minute on a subject. Subjects are fixed words, so they are few.</summary>
    public bool TryWrite(string subject, Level level, string message)
    {
        lock (_saidAt)
        {
            if (_saidAt.TryGetValue(subject, out TimeSpan saidAt) && Clock.Now - saidAt < Waits.LogRepeat)
            {
                return false;
            }

            _saidAt[subject] = Clock.Now;
        }

        Write(level, message);
        return true;
    }

    public void Flush() => SpinWait.SpinUntil(() => _waiting.IsEmpty, Waits.Closing);

    // A line stays in the queue until it is out, so that Flush waits for it.
    private void WriteWaiting()
    {
        for (; _waiting.TryPeek(out string? line); _waiting.TryDequeue(out _))
        {
            StandardError.Write(line);
        }
    }
}
