using System.Text;

namespace Pagetide.Cli.Daemon;

/// <summary>The paper's three numbers, as files to <c>cat</c> and <c>echo</c> while the daemon runs.</summary>
internal sealed class Tunables(StateDirectory state, Log log)
{
    private static readonly (string Name, Func<PaperSettings, long> Get)[] Files =
    [
        ("min_free_pages", paper => paper.MinFreePages),
        ("watermark", paper => paper.Watermark),
        ("read_requests", paper => paper.ReadRequests),
    ];

    private readonly HashSet<string> _seenEmpty = [];

    public void Write(PaperSettings paper)
    {
        foreach ((string name, Func<PaperSettings, long> get) in Files)
        {
            Write(name, get(paper));
        }
    }

    public void Delete()
    {
        foreach ((string name, _) in Files)
        {
            state.Delete(name);
        }
    }

    /// <summary>
    /// Returns the settings with what the files now say. A bad value is logged, and the old one written back.
    /// </summary>
    public PaperSettings Read(PaperSettings paper)
    {
        foreach ((string name, Func<PaperSettings, long> get) in Files)
        {
            // echo empties the file before it writes, so an empty one gets a second look.
            string? text = state.Read(name);
            if (text is "" && _seenEmpty.Add(name))
            {
                continue;
            }

            _seenEmpty.Remove(name);
            PaperSettings? changed = text is null ? null : With(paper, name, text);
            if (changed is null)
            {
                if (Write(name, get(paper)) && text is not null)
                {
                    string problem = $"bad value '{SafeText.Escape(text.Trim(), maxLength: 40)}' in {name}";
                    log.Write(Level.Warning, $"{problem}: it must be {SettingKeys.ACount}; keeping {get(paper)}");
                }
            }
            else if (changed != paper)
            {
                paper = changed;
                log.Write(Level.Info, $"{name} is now {get(paper)}");
            }
        }

        return paper;
    }

    /// <summary>Null for a bad value.</summary>
    private static PaperSettings? With(PaperSettings paper, string name, string text) =>
        SettingKeys.Find("paper." + name)?.Apply(new() { Paper = paper }, [text.TrimStart('\ufeff')])?.Paper;

    private bool Write(string name, long value) => state.Write(name, Encoding.ASCII.GetBytes($"{value}\n")) is null;
}
