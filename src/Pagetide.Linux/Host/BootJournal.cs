using System.Text;

namespace Pagetide.Linux.Host;

/// <summary>
/// A file of "key value" lines that says how kernel settings were found. It is written before they are changed, so
/// that another process can undo any crash.
/// </summary>
internal sealed class BootJournal(StateDirectory state, string name)
{
    private const string BootKey = "boot";

    public bool Exists => state.Read(name) is not null;

    public static string BootId { get; } = KernelFile.ReadText("/proc/sys/kernel/random/boot_id");

    /// <summary>Null for a record from an earlier boot, which has nothing left to undo.</summary>
    public static Dictionary<string, string>? Parse(string text)
    {
        Dictionary<string, string> entries = [];
        foreach (string line in text.Split('\n'))
        {
            if (line.Split(' ', 2) is [string key, string value])
            {
                entries[key] = value;
            }
        }

        return entries.Remove(BootKey, out string? boot) && boot == BootId ? entries : null;
    }

    public static string Format(IEnumerable<KeyValuePair<string, string>> entries) =>
        $"{BootKey} {BootId}\n" + string.Concat(entries.Select(entry => $"{entry.Key} {entry.Value}\n"));

    public Dictionary<string, string>? Read() => state.Read(name) is string text ? Parse(text) : null;

    /// <summary>Returns why it could not, or null.</summary>
    public string? Write(IEnumerable<KeyValuePair<string, string>> entries) =>
        state.Write(name, Encoding.UTF8.GetBytes(Format(entries)));

    public void Delete() => state.Delete(name);
}
