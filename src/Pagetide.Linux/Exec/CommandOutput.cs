using System.Text;

namespace Pagetide.Linux.Exec;

/// <summary>A helper's copy of its command's standard error.</summary>
/// <param name="fd">Null if it has none.</param>
internal sealed class CommandOutput(int? fd)
{
    private Descriptor _file = new(fd ?? -1);

    public bool IsOpen => _file.IsOpen;

    public void Say(string text)
    {
        byte[] line = Encoding.UTF8.GetBytes($"pagetide: {text}\n");
        _ = Libc.write(_file.Fd, line, line.Length);
    }

    public void Close()
    {
        _file.Dispose();
        _file = default;
    }
}
